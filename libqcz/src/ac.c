/* The scan over the AC coefficients. Twin: entropy/ac.py. */
#include "coder.h"
#include "network.h"

/* How many cells `mix` takes at once. Each has two sums, which must stay in registers. */
enum { MIXED_TOGETHER = ACCUMULATORS < 8 ? 2 : 4 };

/* A slice's symbols, which a reader fills in. `magnitudes` must then start as zeros. */
typedef struct {
    ptrdiff_t rows, columns;
    const uint8_t *side_info;
    uint8_t *offset_codes, *magnitudes;
    const uint8_t *eob; /* a writer's, for each block */
    uint8_t *contexts; /* a writer receives each symbol's */
} AcSymbols;

typedef struct {
    int16_t feature, place /* of its source, in a row of the mixing */;
} Memory;

typedef struct {
    uint32_t block;
    uint8_t state, known; /* the trellis state, and the length of this cell's history */
    bool before_eob;
    int16_t side_info[SIDE_PLANES];
} Progress;

/* All but `magnitudes`, `contexts` and `eob` are indexed by cell: the grid with a border. */
typedef struct {
    ptrdiff_t blocks, pitch, size;
    uint8_t *magnitudes, *contexts;
    const uint8_t *eob;
    const int16_t *mixing;
    const Network *network;
    Coder coder;
    Table *tables; /* for the coefficients, and for the EOB flags */
    Cell *cells;
    Progress *progress;
    Memory *history; /* [n][cell]: a cell's n-th nonzero source, and zeros after its last */
    int depth; /* the rows of the history that have been cleared */
    const uint8_t *features; /* of each magnitude */
    int32_t *ahead; /* for each watched cell, the next row's sums */
    int16_t *outcomes; /* the fourth numbers that a pass will leave */
    uint32_t *before_eob[2],
        *watched; /* the cells not yet at their EOB; those beside any of them */
    ptrdiff_t before_eob_count[2], watched_count;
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
            needed |= own[(near / 3 - 1) * s->pitch + near % 3 - 1].before_eob;
        s->watched[kept] = s->watched[at];
        kept += needed;
    }
    s->watched_count = kept;
}

INLINE void set_cell(const Scan *s, uint32_t cell, Ints sums)
{
    i_narrow(s->cells[cell].number, sums, 7, -1024, 1023);
    s->cells[cell].number[3] = (int16_t)(PAST_EOB * !s->progress[cell].before_eob);
}

/* The cells of a row, and the sums so far for the `next` one, from one walk through the history.
 * It takes several cells at a time, so that its end is mispredicted less often. */
static void mix(const Scan *scan, int row, int next)
{
    const Scan s = *scan;
    const int16_t *mixing = s.mixing + row * SOURCES * 16, *later = s.mixing + next * SOURCES * 16;
    for (ptrdiff_t at = 0; at < s.watched_count; at += MIXED_TOGETHER) {
        uint32_t cells[MIXED_TOGETHER];
        Ints sums[MIXED_TOGETHER], ahead[MIXED_TOGETHER];
        int longest = 0;
        for (int i = 0; i < MIXED_TOGETHER; i++) {
            cells[i] = s.watched[least(at + i, s.watched_count - 1)];
            sums[i] = ahead[i] = i_all(0);
            for (int pair = 0; pair < SIDE_PLANES / 2; pair++) {
                Ints side_info = i_all_pair(s.progress[cells[i]].side_info + 2 * pair);
                sums[i] = i_pairs(sums[i], i_load(mixing + 16 * (SUBBANDS + pair)), side_info);
                ahead[i] = i_pairs(ahead[i], i_load(later + 16 * (SUBBANDS + pair)), side_info);
            }
            longest = s.progress[cells[i]].known > longest ? s.progress[cells[i]].known : longest;
        }
        for (const Memory *history = s.history; longest--; history += s.size)
            for (int i = 0; i < MIXED_TOGETHER; i++) {
                const Memory *memory = history + cells[i];
                Ints feature = i_all_pair(memory);
                sums[i] = i_pairs(sums[i], i_load(mixing + memory->place), feature);
                ahead[i] = i_pairs(ahead[i], i_load(later + memory->place), feature);
            }
        for (int i = 0; i < MIXED_TOGETHER; i++) {
            set_cell(&s, cells[i], sums[i]);
            memcpy(s.ahead + 8 * (at + i), ahead + i, sizeof(Ints));
        }
    }
}

/* The cells of the row that `mix` looked ahead to, now that the subband before it is known. */
static void finish_mix(const Scan *scan, int row, int before)
{
    const Scan s = *scan;
    Ints weights = i_load(s.mixing + (row * SOURCES + before) * 16);
    const uint8_t *magnitudes = s.magnitudes + before * s.blocks;
    for (ptrdiff_t at = 0; at < s.watched_count; at++) {
        const Progress *own = s.progress + s.watched[at];
        int value = s.features[least(magnitudes[own->block], 2 * ALPHABET - 2)] * own->before_eob;
        set_cell(&s, s.watched[at], i_pairs(i_load(s.ahead + 8 * at), weights, i_all(value)));
    }
}

INLINE int16_t code_eob(const Scan *s, Coder *coder, int band, Progress *own, int output)
{
    int more = !coder->lanes && s->eob[own->block] > band;
    own->before_eob = code_symbol(coder, s->tables + 1, clamp(output, 0, CONTEXTS - 1), more);
    return own->before_eob ? KNOWN : PAST_EOB;
}

INLINE int16_t code_ac(Scan *s, Coder *coder, int subband, uint32_t cell, int output)
{
    Progress *own = s->progress + cell;
    int state = own->state;
    uint8_t *stored = s->magnitudes + subband * s->blocks + own->block;
    ptrdiff_t context = clamp(output, 0, CONTEXTS - 1) + CONTEXTS * STATE_GROUP[state];
    int magnitude = coder->lanes ? 0 : (int)least(*stored, 2 * ALPHABET - 2);
    int symbol = code_symbol(coder, s->tables, context, (magnitude + 1) / 2);
    if (coder->lanes)
        *stored = (uint8_t)(magnitude = 2 * symbol - (state & (symbol > 0)));
    own->state = NEXT_STATE[state][symbol & 1];
    int value = s->features[magnitude];
    remember(s, cell, subband, value);
    return (int16_t)(value + KNOWN);
}

/* It works on copies, which no store through a pointer to bytes can be feared to change. */
INLINE void code_pass(Scan *scan, int row, int half, int offset, bool reading)
{
    Scan s = *scan;
    Coder coder = s.coder;
    if (reading != (coder.lanes != 0))
        return; /* never, but the compiler now knows which of the two this is */
    const uint32_t *where = s.before_eob[half];
    ptrdiff_t total = s.before_eob_count[half];
    for (ptrdiff_t first = 0; first < total; first += BATCH) {
        int count = (int)least(total - first, BATCH), outputs[BATCH];
        predict(s.network, row, half, s.cells, s.pitch, where + first, count, outputs);
        for (int i = 0; i < count && !reading; i++)
            s.contexts[row * s.blocks + s.progress[where[first + i]].block]
                = (uint8_t)clamp(outputs[i], 0, CONTEXTS - 1);
        for (int i = 0; i < count && row < SUBBANDS; i++)
            s.outcomes[first + i] = code_ac(&s, &coder, row, where[first + i], outputs[i] + offset);
        for (int i = 0; i < count && row >= SUBBANDS; i++)
            s.outcomes[first + i]
                = code_eob(&s, &coder, row - SUBBANDS, s.progress + where[first + i], outputs[i]);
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
        if (half && row < SUBBANDS)
            break;
        /* Only now, since a cell's diagonal neighbours are in its own pass. */
        uint32_t *where = s->before_eob[half];
        ptrdiff_t total = s->before_eob_count[half], kept = 0;
        for (ptrdiff_t at = 0; at < total; at++) {
            s->cells[where[at]].number[3] = s->outcomes[at];
            where[kept] = where[at];
            kept += s->outcomes[at] != PAST_EOB;
        }
        s->before_eob_count[half] = kept;
    }
}

static void code_band(Scan *s, int band, const uint8_t *offset_codes)
{
    mix(s, SUBBANDS + band, SUBBANDS + band);
    code_row(s, SUBBANDS + band, 0);
    drop_unwatched(s);
    int subbands[SUBBANDS], count = 0;
    for (int subband = BAND_EDGES[band]; subband < BAND_EDGES[band + 1]; subband++)
        subbands[count] = subband, count += offset_codes[subband] != 0;
    for (int i = 0; i < count; i++) {
        if (i % 2)
            finish_mix(s, subbands[i], subbands[i - 1]);
        else
            mix(s, subbands[i], subbands[least(i + 1, count - 1)]);
        code_row(s, subbands[i], OFFSETS[offset_codes[subbands[i]]]);
    }
}

static void start_scan(Scan *s, ptrdiff_t rows, ptrdiff_t columns, const uint8_t *side_info)
{
    memset(s->cells, 0, (size_t)s->size * sizeof(Cell));
    memset(s->progress, 0, (size_t)s->size * sizeof(Progress));
    for (ptrdiff_t y = 0, block = 0; y < rows; y++)
        for (ptrdiff_t x = 0; x < columns; x++, block++) {
            uint32_t cell = (uint32_t)((y + 1) * s->pitch + x + 1);
            s->progress[cell] = (Progress){.block = (uint32_t)block, .before_eob = true};
            s->before_eob[(y + x) % 2][s->before_eob_count[(y + x) % 2]++] = cell;
            s->watched[s->watched_count++] = cell;
            for (int plane = 0; plane < SIDE_PLANES; plane++)
                s->progress[cell].side_info[plane] = side_info[plane * s->blocks + block];
        }
}

/* Gives out the scratch space, and returns how much it takes. With NULL it only measures. */
static size_t lay_out_scan(Scan *s, ptrdiff_t rows, ptrdiff_t columns, uint8_t *scratch)
{
    s->blocks = rows * columns, s->pitch = columns + 2, s->size = (rows + 2) * s->pitch;
    size_t blocks = (size_t)s->blocks, size = (size_t)s->size, used = 0;
    s->tables = next_part(scratch, &used, 2 * sizeof(Table));
    s->cells = next_part(scratch, &used, size * sizeof(Cell));
    s->progress = next_part(scratch, &used, size * sizeof(Progress));
    s->ahead = next_part(scratch, &used, 8 * (blocks + 3) * sizeof(int32_t));
    s->outcomes = next_part(scratch, &used, blocks * sizeof(int16_t));
    s->watched = next_part(scratch, &used, blocks * sizeof(uint32_t));
    for (int half = 0; half < 2; half++)
        s->before_eob[half] = next_part(scratch, &used, blocks * sizeof(uint32_t));
    s->history = next_part(scratch, &used, SUBBANDS * size * sizeof(Memory));
    return used;
}

static size_t ac_scratch_size(ptrdiff_t rows, ptrdiff_t columns)
{
    return lay_out_scan(&(Scan){0}, rows, columns, NULL);
}

static void code_offsets(Coder *coder, Table *table, uint8_t *codes)
{
    uint32_t prior[16] = {90, 40, 28, 28, 16, 16, 9, 9, 5, 5, 3, 3, 2, 2, 1, 1};
    for (int code = 0; code < 16; code++)
        prior[code] *= 256;
    start_table(table, prior, 1, 16);
    for (int band = 0; band < BANDS; band++) {
        for (int subband = BAND_EDGES[band]; subband < BAND_EDGES[band + 1]; subband++)
            codes[subband] = (uint8_t)code_symbol(coder, table, 0, codes[subband] % 16);
        end_pass(coder), adapt(table);
    }
}

static void scan_ac(Coder *coder, const Model *model, AcSymbols symbols, void *scratch)
{
    uint8_t features[2 * ALPHABET];
    for (int magnitude = 0; magnitude < 2 * ALPHABET; magnitude++)
        features[magnitude] = (uint8_t)feature(magnitude);
    Scan s = {.magnitudes = symbols.magnitudes,
        .contexts = symbols.contexts,
        .eob = symbols.eob,
        .mixing = model->mixing,
        .network = &model->ac,
        .coder = *coder,
        .features = features};
    lay_out_scan(&s, symbols.rows, symbols.columns, scratch);
    start_scan(&s, symbols.rows, symbols.columns, symbols.side_info);
    code_offsets(&s.coder, s.tables, symbols.offset_codes);
    start_table(s.tables, model->ac_prior, 3 * CONTEXTS, ALPHABET);
    start_table(s.tables + 1, model->eob_prior, CONTEXTS, 2);
    for (int band = 0; band < BANDS && !overrun(&s.coder); band++) {
        if (!any_present(symbols.offset_codes, band))
            continue;
        code_band(&s, band, symbols.offset_codes);
        adapt(s.tables), adapt(s.tables + 1);
    }
    *coder = s.coder;
}
