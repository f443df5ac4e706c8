/* The scan over the weight maps. Twin: entropy/weights.py. */
#include "coder.h"
#include "network.h"
#include "trellis.h"

enum { HINTS = 6, SOURCES = MAPS + HINTS / 2 };

typedef struct {
    int16_t feature, place /* of its source, in a row of the mixing */;
} Memory;

typedef struct {
    uint32_t patch;
    uint8_t state, known; /* the trellis state, and the length of this cell's history */
    bool playing;
    int16_t hints[HINTS];
} Progress;

/* All but `magnitudes`, `contexts` and `lengths` are indexed by cell: the grid with a border. */
typedef struct {
    ptrdiff_t patches, pitch, size;
    uint8_t *magnitudes, *contexts;
    const uint8_t *lengths;
    const int16_t *mixing; /* [row][source][number][2], a map with 0, or two hints */
    Network network;
    Coder coder;
    Table *tables; /* the weights' and the flags' */
    Cell *cells;
    Progress *progress;
    Memory *history; /* [n][cell]: a cell's n-th nonzero source, and zeros after its last */
    int depth; /* the rows of the history that have been cleared */
    const uint8_t *features; /* of each magnitude */
    int32_t *ahead; /* for each watched cell, the next row's sums */
    int16_t *outcomes; /* the fourth numbers that a pass will leave */
    uint32_t *playing[2], *watched; /* the cells in play of each half; those beside any of them */
    ptrdiff_t playing_count[2], watched_count;
} Scan;

INLINE void remember(Scan *s, uint32_t cell, int source, int value)
{
    int known = s->progress[cell].known;
    if (known == s->depth)
        memset(s->history + s->depth++ * s->size, 0, (size_t)s->size * sizeof(Memory));
    s->history[known * s->size + cell] = (Memory){(int16_t)value, (int16_t)(16 * source)};
    s->progress[cell].known = (uint8_t)(known + (value != 0));
}

static void drop_unwatched(Scan *s)
{
    ptrdiff_t kept = 0;
    for (ptrdiff_t at = 0; at < s->watched_count; at++) {
        const Progress *own = s->progress + s->watched[at];
        bool needed = false;
        for (int near = 0; near < 9; near++)
            needed |= own[(near / 3 - 1) * s->pitch + near % 3 - 1].playing;
        s->watched[kept] = s->watched[at];
        kept += needed;
    }
    s->watched_count = kept;
}

INLINE void set_cell(const Scan *s, uint32_t cell, Ints sums)
{
    i_narrow(s->cells[cell].number, sums, 7, -1024, 1023);
    s->cells[cell].number[3] = (int16_t)(RETIRED * !s->progress[cell].playing);
}

/* The cells of a row, and the sums so far for the `next` one, from one walk through the history.
 * It takes two cells at a time, so that its end is mispredicted half as often. */
static void mix(const Scan *scan, int row, int next)
{
    const Scan s = *scan;
    const int16_t *mixing = s.mixing + row * SOURCES * 16, *later = s.mixing + next * SOURCES * 16;
    for (ptrdiff_t at = 0; at < s.watched_count; at += 2) {
        uint32_t cells[2];
        Ints sums[2], ahead[2];
        int longest = 0;
        for (int i = 0; i < 2; i++) {
            cells[i] = s.watched[least(at + i, s.watched_count - 1)];
            sums[i] = ahead[i] = i_all(0);
            for (int pair = 0; pair < HINTS / 2; pair++) {
                Ints hints = i_all_pair(s.progress[cells[i]].hints + 2 * pair);
                sums[i] = i_pairs(sums[i], i_load(mixing + 16 * (MAPS + pair)), hints);
                ahead[i] = i_pairs(ahead[i], i_load(later + 16 * (MAPS + pair)), hints);
            }
            longest = s.progress[cells[i]].known > longest ? s.progress[cells[i]].known : longest;
        }
        for (const Memory *history = s.history; longest--; history += s.size)
            for (int i = 0; i < 2; i++) {
                const Memory *memory = history + cells[i];
                Ints feature = i_all_pair(memory);
                sums[i] = i_pairs(sums[i], i_load(mixing + memory->place), feature);
                ahead[i] = i_pairs(ahead[i], i_load(later + memory->place), feature);
            }
        for (int i = 0; i < 2; i++) {
            set_cell(&s, cells[i], sums[i]);
            memcpy(s.ahead + 8 * (at + i), ahead + i, sizeof(Ints));
        }
    }
}

/* The cells of the row that `mix` looked ahead to, now that the map before it is known. */
static void finish_mix(const Scan *scan, int row, int before)
{
    const Scan s = *scan;
    Ints weights = i_load(s.mixing + (row * SOURCES + before) * 16);
    const uint8_t *magnitudes = s.magnitudes + before * s.patches;
    for (ptrdiff_t at = 0; at < s.watched_count; at++) {
        const Progress *own = s.progress + s.watched[at];
        int value = s.features[least(magnitudes[own->patch], 2 * ALPHABET - 2)] * own->playing;
        set_cell(&s, s.watched[at], i_pairs(i_load(s.ahead + 8 * at), weights, i_all(value)));
    }
}

INLINE int16_t code_flag(const Scan *s, Coder *coder, int band, Progress *own, int output)
{
    int more = s->lengths[own->patch] > band;
    own->playing = code_symbol(coder, s->tables + 1, clamp(output, 0, CONTEXTS - 1), more);
    return own->playing ? KNOWN : RETIRED;
}

INLINE int16_t code_weight(Scan *s, Coder *coder, int map, uint32_t cell, int output)
{
    Progress *own = s->progress + cell;
    int state = own->state;
    uint8_t *stored = s->magnitudes + map * s->patches + own->patch;
    ptrdiff_t context = clamp(output, 0, CONTEXTS - 1) + CONTEXTS * STATE_GROUP[state];
    int magnitude = coder->lanes ? 0 : (int)least(*stored, 2 * ALPHABET - 2);
    int symbol = code_symbol(coder, s->tables, context, (magnitude + 1) / 2);
    if (coder->lanes)
        *stored = (uint8_t)(magnitude = 2 * symbol - (state & (symbol > 0)));
    own->state = NEXT_STATE[state][symbol & 1];
    int value = s->features[magnitude];
    remember(s, cell, map, value);
    return (int16_t)(value + KNOWN);
}

/* It works on copies, which no store through a pointer to bytes can be feared to change. */
INLINE void code_pass(Scan *scan, int row, int half, int offset, bool reading)
{
    Scan s = *scan;
    Coder coder = s.coder;
    if (reading != (coder.lanes != 0))
        return; /* never, but the compiler now knows which of the two this is */
    const uint32_t *where = s.playing[half];
    ptrdiff_t total = s.playing_count[half];
    for (ptrdiff_t first = 0; first < total; first += BATCH) {
        int count = (int)least(total - first, BATCH), outputs[BATCH];
        predict(&scan->network, row, half, s.cells, s.pitch, where + first, count, outputs);
        for (int i = 0; i < count && !reading; i++)
            s.contexts[row * s.patches + s.progress[where[first + i]].patch]
                = (uint8_t)clamp(outputs[i], 0, CONTEXTS - 1);
        for (int i = 0; i < count && row < MAPS; i++)
            s.outcomes[first + i]
                = code_weight(&s, &coder, row, where[first + i], outputs[i] + offset);
        for (int i = 0; i < count && row >= MAPS; i++)
            s.outcomes[first + i]
                = code_flag(&s, &coder, row - MAPS, s.progress + where[first + i], outputs[i]);
    }
    end_pass(&coder);
    scan->coder = coder, scan->depth = s.depth;
}

static void code_row(Scan *s, int row, int offset)
{
    for (int half = 0; half < 2; half++) {
        if (s->coder.lanes)
            code_pass(s, row, half, offset, true);
        else
            code_pass(s, row, half, offset, false);
        if (half && row < MAPS)
            break;
        /* Only now, since a cell's diagonal neighbours are in its own pass. */
        uint32_t *where = s->playing[half];
        ptrdiff_t total = s->playing_count[half], kept = 0;
        for (ptrdiff_t at = 0; at < total; at++) {
            s->cells[where[at]].number[3] = s->outcomes[at];
            where[kept] = where[at];
            kept += s->outcomes[at] != RETIRED;
        }
        s->playing_count[half] = kept;
    }
}

static void code_band(Scan *s, int band, const uint8_t *modes)
{
    mix(s, MAPS + band, MAPS + band);
    code_row(s, MAPS + band, 0);
    drop_unwatched(s);
    int maps[MAPS], count = 0;
    for (int map = BAND_EDGES[band]; map < BAND_EDGES[band + 1]; map++)
        maps[count] = map, count += modes[map] != 0;
    for (int i = 0; i < count; i++) {
        if (i % 2)
            finish_mix(s, maps[i], maps[i - 1]);
        else
            mix(s, maps[i], maps[least(i + 1, count - 1)]);
        code_row(s, maps[i], OFFSETS[modes[maps[i]]]);
    }
}

static void start_scan(Scan *s, ptrdiff_t rows, ptrdiff_t columns, const uint8_t *hints)
{
    memset(s->cells, 0, (size_t)s->size * sizeof(Cell));
    memset(s->progress, 0, (size_t)s->size * sizeof(Progress));
    for (ptrdiff_t y = 0, patch = 0; y < rows; y++)
        for (ptrdiff_t x = 0; x < columns; x++, patch++) {
            uint32_t cell = (uint32_t)((y + 1) * s->pitch + x + 1);
            s->progress[cell] = (Progress){.patch = (uint32_t)patch, .playing = true};
            s->playing[(y + x) % 2][s->playing_count[(y + x) % 2]++] = cell;
            s->watched[s->watched_count++] = cell;
            for (int hint = 0; hint < HINTS; hint++)
                s->progress[cell].hints[hint] = hints[hint * s->patches + patch];
        }
}

static Status scan_weights(Call *call)
{
    Scan s = {0};
    ptrdiff_t rows, columns;
    int64_t patches = take_grid(call, &rows, &columns), size = (int64_t)(rows + 2) * (columns + 2);
    s.patches = rows * columns, s.pitch = columns + 2, s.size = (ptrdiff_t)size;
    uint8_t *modes = OUTPUT(uint8_t, MAPS);
    const uint32_t *modes_prior = INPUT(uint32_t, 16);
    const uint8_t *hints = INPUT(uint8_t, HINTS *patches);
    s.lengths = INPUT(uint8_t, patches);
    s.coder = take_coder(call);
    s.magnitudes = OUTPUT(uint8_t, MAPS *patches);
    s.contexts = OUTPUT(uint8_t, s.coder.lanes ? 0 : ROWS * patches);
    s.network = take_network(call, ROWS);
    s.mixing = INPUT(int16_t, ROWS * SOURCES * 16);
    const uint32_t *weights_prior = INPUT(uint32_t, 3 * CONTEXTS * ALPHABET);
    const uint32_t *flags_prior = INPUT(uint32_t, CONTEXTS * 2);
    s.tables = OUTPUT(Table, 2);
    s.cells = OUTPUT(Cell, size);
    s.progress = OUTPUT(Progress, size);
    s.history = OUTPUT(Memory, MAPS * size);
    s.ahead = OUTPUT(int32_t, 8 * (patches + 3));
    s.outcomes = OUTPUT(int16_t, patches);
    s.watched = OUTPUT(uint32_t, 3 * patches);
    if (refused(call))
        return BAD_CALL;

    s.playing[0] = s.watched + patches, s.playing[1] = s.watched + 2 * patches;
    uint8_t features[2 * ALPHABET];
    for (int magnitude = 0; magnitude < 2 * ALPHABET; magnitude++)
        features[magnitude] = (uint8_t)feature(magnitude);
    s.features = features;
    start_scan(&s, rows, columns, hints);
    start_table(s.tables, modes_prior, 1, 16);
    for (int band = 0; band < BANDS; band++) {
        for (int map = BAND_EDGES[band]; map < BAND_EDGES[band + 1]; map++)
            modes[map] = (uint8_t)code_symbol(&s.coder, s.tables, 0, modes[map] % 16);
        end_pass(&s.coder), adapt(s.tables);
    }
    start_table(s.tables, weights_prior, 3 * CONTEXTS, ALPHABET);
    start_table(s.tables + 1, flags_prior, CONTEXTS, 2);
    for (int band = 0; band < BANDS && !overrun(&s.coder); band++) {
        if (!any_present(modes, band))
            continue;
        code_band(&s, band, modes);
        adapt(s.tables), adapt(s.tables + 1);
    }
    return finish(&s.coder);
}
