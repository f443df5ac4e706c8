/* The scan over the DC wavelet coefficients. Twin: entropy/dc.py. */
#include "coder.h"
#include "network.h"

typedef struct {
    ptrdiff_t rows, columns;
    uint8_t *symbols, *contexts;
    const Network *network;
    Coder coder;
    Table *table;
    Cell *cells;
    int16_t features[ALPHABET]; /* of each symbol */
} DcScan;

/* Where entry (y, x) of a level's subband lies in a channel, or -1 if there is none. */
static ptrdiff_t entry(const DcScan *m, int level, int subband, ptrdiff_t y, ptrdiff_t x)
{
    y = (2 * y + (subband + 1) / 2) << level, x = (2 * x + (subband + 1) % 2) << level;
    return y < m->rows && x < m->columns ? y * m->columns + x : -1;
}

static int16_t entry_feature(const DcScan *m, int channel, ptrdiff_t at)
{
    return at < 0 ? 0 : m->features[m->symbols[channel * m->rows * m->columns + at]];
}

static void code_dc_batch(DcScan *m, int row, int half, ptrdiff_t pitch, const uint32_t *where,
    const ptrdiff_t *places, int count)
{
    int outputs[BATCH];
    predict(m->network, row, half, m->cells, pitch, where, count, outputs);
    for (int i = 0; i < count; i++) {
        ptrdiff_t context = clamp(outputs[i], 0, CONTEXTS - 1), at = places[i];
        m->symbols[at] = (uint8_t)code_symbol(&m->coder, m->table, context, m->symbols[at]);
        if (m->contexts)
            m->contexts[at] = (uint8_t)context;
    }
}

static void code_dc_level(DcScan *m, int level, int channel)
{
    ptrdiff_t height = ((m->rows - 1) >> (level + 1)) + 1,
              width = ((m->columns - 1) >> (level + 1)) + 1;
    ptrdiff_t pitch = width + 2, first = channel * m->rows * m->columns, places[BATCH];
    uint32_t where[BATCH];
    int row = 3 * (int)least(level, 3) + channel;
    memset(m->cells, 0, (size_t)((3 * height + 5) * pitch) * sizeof(Cell));
    for (int half = 0; half < 2; half++) {
        /* Before half 1, this gives the cells of half 0 their fourth number. */
        for (int subband = 0; subband < 3; subband++)
            for (ptrdiff_t y = 0, line = subband * (height + 1); y < height; y++, line++)
                for (ptrdiff_t x = half ? line % 2 : 0; x < width; x += 1 + half) {
                    int16_t *numbers = m->cells[(line + 1) * pitch + x + 1].number;
                    ptrdiff_t own = entry(m, level, subband, y, x);
                    if (half) {
                        numbers[3] = own < 0 ? 0 : entry_feature(m, channel, own) + KNOWN;
                        continue;
                    }
                    numbers[0]
                        = entry_feature(m, channel, entry(m, level + 1, subband, y / 2, x / 2));
                    for (int earlier = 0; earlier < channel; earlier++)
                        numbers[1 + earlier] = entry_feature(m, earlier, own);
                }
        int count = 0;
        for (int subband = 0; subband < 3; subband++)
            for (ptrdiff_t y = 0, line = subband * (height + 1); y < height; y++, line++)
                for (ptrdiff_t x = (line + half) % 2; x < width; x += 2) {
                    ptrdiff_t own = entry(m, level, subband, y, x);
                    if (own < 0)
                        continue;
                    if (count == BATCH)
                        code_dc_batch(m, row, half, pitch, where, places, count), count = 0;
                    where[count] = (uint32_t)((line + 1) * pitch + x + 1);
                    places[count++] = first + own;
                }
        if (!count)
            continue;
        code_dc_batch(m, row, half, pitch, where, places, count);
        end_pass(&m->coder);
        if (half)
            adapt(m->table);
    }
}

static size_t dc_scratch_size(ptrdiff_t rows, ptrdiff_t columns)
{
    return sizeof(Table)
        + (size_t)((3 * ((rows + 1) / 2) + 5) * ((columns + 1) / 2 + 2)) * sizeof(Cell);
}

/* All the symbols but each channel's first. `contexts`, if it is given, receives theirs. */
static void scan_dc(Coder *coder, const Model *model, ptrdiff_t rows, ptrdiff_t columns,
    int channels, uint8_t *symbols, uint8_t *contexts, void *scratch)
{
    Table *table = scratch;
    DcScan m
        = {rows, columns, symbols, contexts, &model->dc, *coder, table, (Cell *)(table + 1), {0}};
    for (int symbol = 0; symbol < ALPHABET; symbol++)
        m.features[symbol] = (int16_t)feature(2 * symbol);
    start_table(table, model->dc_prior, CONTEXTS, ALPHABET);
    for (int level = wavelet_levels(rows, columns) - 1; level >= 0 && !overrun(&m.coder); level--)
        for (int channel = 0; channel < channels; channel++)
            code_dc_level(&m, level, channel);
    *coder = m.coder;
}
