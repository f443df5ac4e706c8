/* The scan over the weight maps. Twin: entropy/weights.py. */
#include "coder.h"
#include "network.h"
#include "trellis.h"

enum { HINTS = 6, SOURCES = MAPS + HINTS };

typedef struct {
    int16_t feature, place /* of its source, in a row of the mixing */;
} Memory;

typedef struct {
    uint32_t patch;
    uint8_t state, known; /* the trellis state, and the length of this cell's history */
    bool playing;
} Progress;

/* All but `magnitudes`, `contexts` and `lengths` are indexed by cell: the grid with a border. */
typedef struct {
    ptrdiff_t patches, pitch, size;
    uint8_t *magnitudes, *contexts;
    const uint8_t *lengths;
    const int16_t *mixing; /* [row][source][number][2], with 0 second */
    Network network;
    Coder coder;
    Table *tables; /* the weights' and the flags' */
    Cell *cells;
    Progress *progress;
    Memory *history; /* [n][cell]: a cell's n-th nonzero source, and zeros after its last */
    int depth; /* the rows of the history that have been cleared */
    uint8_t features[2 * ALPHABET];
    int16_t *outcomes; /* the fourth numbers that a pass will leave */
    uint32_t *playing[2], *watched; /* the cells in play of each half; those beside any of them */
    ptrdiff_t playing_count[2], watched_count;
} Scan;

static inline void remember(Scan *s, uint32_t cell, int source, int value)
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

/* Four cells at a time, so that the end of the loop is mispredicted a quarter as often. */
static void mix(Scan *s, int row)
{
    const int16_t *mixing = s->mixing + row * SOURCES * 16;
    for (ptrdiff_t at = 0; at < s->watched_count; at += 4) {
        uint32_t cells[4];
        Ints sums[4];
        int longest = 0;
        for (int i = 0; i < 4; i++) {
            cells[i] = s->watched[least(at + i, s->watched_count - 1)], sums[i] = i_all(0);
            longest = s->progress[cells[i]].known > longest ? s->progress[cells[i]].known : longest;
        }
        for (const Memory *history = s->history; longest--; history += s->size)
            for (int i = 0; i < 4; i++) {
                const Memory *memory = history + cells[i];
                sums[i] = i_pairs(sums[i], i_load(mixing + memory->place), i_all_pair(memory));
            }
        for (int i = 0; i < 4; i++) {
            i_narrow(s->cells[cells[i]].number, sums[i], 7, -1024, 1023);
            s->cells[cells[i]].number[3] = (int16_t)(RETIRED * !s->progress[cells[i]].playing);
        }
    }
}

static int16_t code_flag(Scan *s, Coder *coder, int band, Progress *own, int output)
{
    int more = s->lengths[own->patch] > band;
    own->playing = code_symbol(coder, s->tables + 1, clamp(output, 0, CONTEXTS - 1), more);
    return own->playing ? KNOWN : RETIRED;
}

static int16_t code_weight(Scan *s, Coder *coder, int map, uint32_t cell, int output)
{
    Progress *own = s->progress + cell;
    uint8_t *stored = s->magnitudes + map * s->patches + own->patch;
    ptrdiff_t context = clamp(output, 0, CONTEXTS - 1) + CONTEXTS * STATE_GROUP[own->state];
    int magnitude = coder->lanes ? 0 : (int)least(*stored, 2 * ALPHABET - 2);
    int symbol = code_symbol(coder, s->tables, context, (magnitude + 1) / 2);
    if (coder->lanes)
        *stored = (uint8_t)(magnitude = 2 * symbol - (own->state & (symbol > 0)));
    own->state = NEXT_STATE[own->state][symbol & 1];
    remember(s, cell, map, s->features[magnitude]);
    return (int16_t)(s->features[magnitude] + KNOWN);
}

static void code_row(Scan *s, int row, int offset)
{
    Coder coder = s->coder;
    mix(s, row);
    for (int half = 0; half < 2; half++) {
        uint32_t *where = s->playing[half];
        ptrdiff_t total = s->playing_count[half], kept = 0;
        for (ptrdiff_t first = 0; first < total; first += BATCH) {
            int count = (int)least(total - first, BATCH);
            int16_t outputs[BATCH][8];
            predict(&s->network, row, half, s->cells, s->pitch, where + first, count, outputs);
            for (int i = 0; i < count; i++) {
                uint32_t cell = where[first + i];
                Progress *own = s->progress + cell;
                if (!coder.lanes)
                    s->contexts[row * s->patches + own->patch]
                        = (uint8_t)clamp(outputs[i][0], 0, CONTEXTS - 1);
                /* A cell's diagonal neighbours are in its own pass, and must not see it yet. */
                s->outcomes[first + i] = row < MAPS
                    ? code_weight(s, &coder, row, cell, outputs[i][0] + offset)
                    : code_flag(s, &coder, row - MAPS, own, outputs[i][0]);
            }
        }
        end_pass(&coder);
        for (ptrdiff_t at = 0; at < total && (!half || row >= MAPS); at++) {
            s->cells[where[at]].number[3] = s->outcomes[at];
            where[kept] = where[at];
            s->playing_count[half] = kept += s->outcomes[at] != RETIRED;
        }
    }
    s->coder = coder;
}

static void start_scan(Scan *s, ptrdiff_t rows, ptrdiff_t columns, const uint8_t *hints)
{
    for (int magnitude = 0; magnitude < 2 * ALPHABET; magnitude++)
        s->features[magnitude] = (uint8_t)feature(magnitude);
    memset(s->cells, 0, (size_t)s->size * sizeof(Cell));
    memset(s->progress, 0, (size_t)s->size * sizeof(Progress));
    for (ptrdiff_t y = 0, patch = 0; y < rows; y++)
        for (ptrdiff_t x = 0; x < columns; x++, patch++) {
            uint32_t cell = (uint32_t)((y + 1) * s->pitch + x + 1);
            s->progress[cell] = (Progress){.patch = (uint32_t)patch, .playing = true};
            s->playing[(y + x) % 2][s->playing_count[(y + x) % 2]++] = cell;
            s->watched[s->watched_count++] = cell;
            for (int hint = 0; hint < HINTS; hint++)
                remember(s, cell, MAPS + hint, hints[hint * s->patches + patch]);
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
    s.history = OUTPUT(Memory, SOURCES * size);
    s.outcomes = OUTPUT(int16_t, patches);
    s.watched = OUTPUT(uint32_t, 3 * patches);
    if (refused(call))
        return BAD_CALL;

    s.playing[0] = s.watched + patches, s.playing[1] = s.watched + 2 * patches;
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
        code_row(&s, MAPS + band, 0);
        drop_unwatched(&s);
        for (int map = BAND_EDGES[band]; map < BAND_EDGES[band + 1]; map++)
            if (modes[map])
                code_row(&s, map, OFFSETS[modes[map]]);
        adapt(s.tables), adapt(s.tables + 1);
    }
    return finish(&s.coder);
}
