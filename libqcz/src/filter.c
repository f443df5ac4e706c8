/* The restoration filter. Twin: transform/restoration.py.
 *
 * Each 3x3 layer is Winograd's F(4x4, 3x3): a 6x6 tile of cells is transformed, multiplied entry
 * by entry with the transformed kernel, and transformed back to 4x4, in a quarter of the products.
 *
 * Four rows at a time stream through all the layers, in place in six lines. The transform down the
 * columns is done to whole lines. Each line then needs only 6 of the 36 matrices, which stay in the
 * first-level cache. Each layer also keeps its last two rows of input, for the next four.
 */
#include "model.h"
#include "vector/wide.h"

enum { GUIDES = 4, CHANNELS = FILTER_CHANNELS, PARTS = CHANNELS / WIDE };
enum { RUN = ACCUMULATORS / PARTS /* tiles that are multiplied together */, WARM_UP_ROWS = 2 };

typedef struct {
    ptrdiff_t top, rows, left, columns;
} Window;

/* The filter at work on a window of a grid of blocks. */
typedef struct {
    const Model *model;
    ptrdiff_t rows, columns;
    Planes planes;
    const float *guides; /* GUIDES planes, with a number for each block */
    Window window;
    float gains[3];
    float *lines; /* `filter_scratch_count` zeros, at first */
} Filter;

static ptrdiff_t tiles_across(Window window)
{
    return (window.columns + MOST_LAYERS / 2 + RUN - 1) / RUN * RUN;
}

static ptrdiff_t filter_line_length(Window window)
{
    return (4 * tiles_across(window) + 4) * CHANNELS;
}

static ptrdiff_t filter_scratch_count(Window window)
{
    return (6 + 2 * MOST_LAYERS) * filter_line_length(window);
}

INLINE void spread_six(const Wide d[6], Wide to[6])
{
    Wide a = w_madd(w_all(-4), d[2], d[4]), b = w_madd(w_all(-4), d[1], d[3]);
    Wide c = w_sub(d[4], d[2]), e = w_sub(d[3], d[1]);
    to[0] = w_madd(w_all(4), w_sub(d[0], d[2]), c);
    to[1] = w_add(a, b), to[2] = w_sub(a, b);
    to[3] = w_madd(w_all(2), e, c), to[4] = w_madd(w_all(-2), e, c);
    to[5] = w_madd(w_all(-4), e, w_sub(d[5], d[3]));
}

INLINE void gather_six(const Wide m[6], Wide to[4])
{
    Wide a = w_add(m[1], m[2]), b = w_sub(m[1], m[2]), c = w_add(m[3], m[4]), d = w_sub(m[3], m[4]);
    to[0] = w_add(w_add(m[0], a), c);
    to[1] = w_madd(w_all(2), d, b);
    to[2] = w_madd(w_all(4), c, a);
    to[3] = w_add(w_madd(w_all(8), d, b), m[5]);
}

INLINE void load_spaced(Wide *to, int count, const float *from, ptrdiff_t stride)
{
    for (int i = 0; i < count; i++)
        to[i] = w_load(from + i * stride);
}

INLINE void store_spaced(const Wide *from, int count, float *to, ptrdiff_t stride)
{
    for (int i = 0; i < count; i++)
        w_store(to + i * stride, from[i]);
}

/* In place, one entry of RUN tiles times its matrix. */
INLINE void multiply(float entry[RUN * CHANNELS], const float matrix[CHANNELS][CHANNELS])
{
    Wide sums[RUN * PARTS];
    for (int i = 0; i < RUN * PARTS; i++)
        sums[i] = w_all(0);
    UNROLLED_BY_4
    for (int input = 0; input < CHANNELS; input++)
        for (int i = 0; i < RUN * PARTS; i++)
            sums[i] = w_madd(w_all(entry[i / PARTS * CHANNELS + input]),
                w_load(matrix[input] + i % PARTS * WIDE), sums[i]);
    store_spaced(sums, RUN * PARTS, entry, WIDE);
}

/* In place: transforms a line's tiles across, multiplies them, and transforms them back. */
static void convolve_line(float *line, ptrdiff_t tiles, const float matrices[6][CHANNELS][CHANNELS])
{
    _Alignas(64) float entries[6][RUN * CHANNELS];
    Wide cells[6], transformed[6];
    for (; tiles > 0; tiles -= RUN, line += 4 * RUN * CHANNELS) {
        NOT_UNROLLED
        for (int tile = 0; tile < RUN; tile++)
            for (int part = 0; part < CHANNELS; part += WIDE) {
                load_spaced(cells, 6, line + 4 * tile * CHANNELS + part, CHANNELS);
                spread_six(cells, transformed);
                store_spaced(
                    transformed, 6, (float *)entries + tile * CHANNELS + part, RUN * CHANNELS);
            }
        for (int entry = 0; entry < 6; entry++)
            multiply(entries[entry], matrices[entry]);
        NOT_UNROLLED
        for (int tile = 0; tile < RUN; tile++)
            for (int part = 0; part < CHANNELS; part += WIDE) {
                load_spaced(
                    transformed, 6, (float *)entries + tile * CHANNELS + part, RUN * CHANNELS);
                gather_six(transformed, cells);
                store_spaced(cells, 4, line + 4 * tile * CHANNELS + part, CHANNELS);
            }
    }
}

/* Gives a layer four more rows of one column, which it transforms down, with the two before. */
INLINE void feed_column(float *column, ptrdiff_t length, int layer, const Wide rows[4])
{
    float *kept = column + (6 + 2 * layer) * length;
    Wide six[6] = {w_load(kept), w_load(kept + length), rows[0], rows[1], rows[2], rows[3]};
    Wide transformed[6];
    store_spaced(rows + 2, 2, kept, length);
    spread_six(six, transformed);
    store_spaced(transformed, 6, column, length);
}

/* The steps of the row of blocks that holds a row of cells, or of the nearest one. */
static const float *steps_at(const Filter *f, ptrdiff_t y)
{
    return f->guides + ((GUIDES - 1) * f->rows + clamp(y, 0, 4 * f->rows - 1) / 4) * f->columns;
}

/* Transforms a layer's lines back to four rows, whose first cell is (y, x) of the grid, and adds
 * the biases. The rows go through ReLU to the next layer, or else stay in the first four lines. */
static void finish_layer(const Filter *f, int layer, ptrdiff_t y, ptrdiff_t x)
{
    const ptrdiff_t length = filter_line_length(f->window), last_cell = 4 * f->columns - 1;
    const bool last = layer + 1 == f->model->layers;
    const float *steps[4];
    _Alignas(64) float biases[4][4][CHANNELS];
    for (int v = 0; v < 4; v++) {
        steps[v] = steps_at(f, y + v);
        memcpy(biases[v], f->model->biases[layer][(y + v) & 3], sizeof biases[v]);
    }
    float *cell = f->lines;
    for (ptrdiff_t end = x + 4 * tiles_across(f->window); x < end; x++, cell += CHANNELS) {
        Wide step[4], transformed[6], rows[4];
        for (int v = 0; v < 4; v++)
            step[v] = w_all(steps[v][clamp(x, 0, last_cell) >> 2]);
        for (int part = 0; part < CHANNELS; part += WIDE) {
            load_spaced(transformed, 6, cell + part, length);
            gather_six(transformed, rows);
            for (int v = 0; v < 4; v++)
                rows[v] = w_madd(w_load(biases[v][x & 3] + part), step[v], rows[v]);
            if (last) {
                store_spaced(rows, 4, cell + part, length);
                continue;
            }
            for (int v = 0; v < 4; v++)
                rows[v] = w_max(rows[v], w_all(0));
            feed_column(cell + part, length, layer + 1, rows);
        }
    }
}

/* One row of cells, from a block left of the window: 2x2 samples of each plane, then the guides. */
static void load_cells(const Filter *f, ptrdiff_t y, float *restrict to)
{
    ptrdiff_t blocks = f->rows * f->columns, first = f->window.left - 1;
    y = clamp(y, 0, 4 * f->rows - 1);
    const float *lines[6], *guide_row = f->guides + y / 4 * f->columns;
    for (int line = 0; line < 6; line++)
        lines[line] = line_of(&f->planes, line / 2, 2 * y + line % 2);
    for (ptrdiff_t x = first, last = first + tiles_across(f->window); x <= last;
         x++, to += 4 * CHANNELS) {
        ptrdiff_t block = clamp(x, 0, f->columns - 1);
        const float *guides = guide_row + block;
        Floats pairs[8];
        for (int line = 0; line < 6; line++)
            pairs[line] = f_load(lines[line] + 8 * block);
        pairs[6] = f_all_pair(guides[0], guides[blocks]);
        pairs[7] = f_all_pair(guides[2 * blocks], guides[3 * blocks]);
        f_transpose_pairs(pairs), f_transpose_pairs(pairs + 4);
        for (int i = 0; i < 8; i++)
            f_store(to + i % 4 * CHANNELS + i / 4 * 8, pairs[i]);
        /* Outside the grid, the nearest cell is repeated. */
        for (int cell = 0; x != block && cell < 3; cell++)
            memcpy(to + (cell + (x < block)) * CHANNELS, to + (x < block ? 0 : 3) * CHANNELS,
                CHANNELS * sizeof *to);
    }
}

/* Two lines of each plane, with the gains times one row of the last layer's cells added. */
static void add_change(const Filter *f, ptrdiff_t y, const float *cells, Planes result)
{
    const float *from[6];
    float *to[6];
    for (int line = 0; line < 6; line++) {
        from[line]
            = line_of(&f->planes, line / 2, 8 * f->window.top + y + line % 2) + 8 * f->window.left;
        to[line] = line_of(&result, line / 2, y + line % 2);
    }
    const Floats gains[3] = {f_all(f->gains[0]), f_all(f->gains[1]), f_all(f->gains[2])};
    for (ptrdiff_t x = 0, end = 8 * f->window.columns; x < end; x += 8, cells += 4 * CHANNELS) {
        Floats pairs[8];
        for (int i = 0; i < 8; i++)
            pairs[i] = f_load(cells + i % 4 * CHANNELS + i / 4 * 8);
        f_transpose_pairs(pairs), f_transpose_pairs(pairs + 4);
        for (int line = 0; line < 6; line++)
            f_store(to[line] + x, f_madd(gains[line / 2], pairs[line], f_load(from[line] + x)));
    }
}

/* Gives `result` one of the window's rows of blocks: the planes, with each channel's gain times the
 * filter's output added. It reads the planes' next row too. Call it for each row in turn, from
 * −WARM_UP_ROWS on. */
static void filter_row(const Filter *f, ptrdiff_t row, Planes result)
{
    const ptrdiff_t length = filter_line_length(f->window);
    const int layers = f->model->layers;
    ptrdiff_t y = 4 * (f->window.top + row) + layers, x = 4 * (f->window.left - 1);
    for (int v = 0; v < 4; v++)
        load_cells(f, y + v, f->lines + v * length);
    for (float *column = f->lines, *end = column + length; column < end; column += WIDE) {
        Wide rows[4];
        load_spaced(rows, 4, column, length);
        feed_column(column, length, 0, rows);
    }
    for (int layer = 0; layer < layers; layer++) {
        if (4 * row + 4 <= 2 * (layer + 1 - layers))
            return; /* these rows reach no output */
        for (int line = 0; line < 6; line++)
            convolve_line(f->lines + line * length, tiles_across(f->window),
                f->model->kernels[layer] + 6 * line);
        finish_layer(f, layer, y - layer - 1, x + layer + 1);
    }
    /* The lines began 4 cells left of the window, and each layer has moved them on by one. */
    for (int v = 0; v < 4; v++)
        add_change(f, 8 * row + 2 * v, f->lines + v * length + (4 - layers) * CHANNELS, result);
}
