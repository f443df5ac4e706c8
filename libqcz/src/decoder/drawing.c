/* From the block layout's integers to pixels, a tile at a time. Twin: rendering.py.
 *
 * A tile's rows of blocks stream through every stage, so that they stay in the cache.
 */
#include "decoder.h"

enum { TILE_ROWS = 96, TILE_COLUMNS = 98, RING_ROWS = 4 };
enum { MARGIN = 2 /* blocks: lapping reaches 4 pixels, and the filter at most 12 */ };

/* Each coefficient's step, over its block's. */
static void make_scales(Blocks *b)
{
    static const double KNOTS[5] = {1, 2, 3.5, 5.5, 8.5};
    for (int frequency = 1; frequency < 64; frequency++) {
        int u = frequency / 8, v = frequency % 8, knot = 0;
        double radius = square_root(u * u + v * v);
        while (knot < 3 && radius > KNOTS[knot + 1])
            knot++;
        double part
            = radius > KNOTS[4] ? 1 : (radius - KNOTS[knot]) / (KNOTS[knot + 1] - KNOTS[knot]);
        for (int channel = 0; channel < 3; channel++) {
            const int8_t *pair = b->by_frequency + 5 * channel + knot;
            b->scales[63 * channel + frequency - 1]
                = (float)power_of_2((pair[0] + part * (pair[1] - pair[0])) / 16);
        }
    }
}

static void make_steps(Blocks *b)
{
    const uint8_t *aq_map = b->coded_dc.aq_map;
    float steps[AQ_INDICES];
    for (int index = 0; index < AQ_INDICES; index++)
        steps[index] = (float)(power_of_2((double)(index - AQ_NEUTRAL) / AQ_PER_OCTAVE) * b->step
            / STEP_UNIT);
    for (ptrdiff_t y = 0; y < b->rows; y++)
        for (ptrdiff_t x = 0; x < b->columns; x++)
            b->steps[y * b->columns + x]
                = steps[aq_map ? aq_map[y / 2 * superblock_columns(b) + x / 2] : AQ_NEUTRAL];
}

/* All that drawing needs of the DC layer. */
static QczResult prepare_drawing(Blocks *b)
{
    ptrdiff_t pitch = b->columns + 4, plane = (b->rows + 4) * pitch;
    float *bordered = allocate(&b->arena, (size_t)(3 * plane) * sizeof(float));
    if (!bordered
        || !(b->steps = allocate(&b->arena, (size_t)(b->rows * b->columns) * sizeof(float))))
        return NO_MEMORY;
    b->dc = (Planes){bordered + 2 * pitch + 2, pitch, plane, -1};
    decode_dc(&b->coded_dc, b->dc, b->steps);
    for (int channel = 0; channel < 3; channel++)
        for (ptrdiff_t y = -2; y < b->rows + 2; y++) {
            float *line = line_of(&b->dc, channel, y);
            if (y < 0 || y >= b->rows)
                memcpy(line, line_of(&b->dc, channel, clamp(y, 0, b->rows - 1)),
                    (size_t)b->columns * sizeof *line);
            line[-2] = line[-1] = line[0],
            line[b->columns] = line[b->columns + 1] = line[b->columns - 1];
        }
    make_steps(b), make_scales(b);
    return SOUND;
}

/* One line of the image, from the pixel `left` on. `words` is scratch space, for a tone curve. */
static void store_line(
    const Decoding *d, Planes planes, ptrdiff_t y, ptrdiff_t left, ptrdiff_t count, uint16_t *words)
{
    Image line = *d->image;
    line.samples = pixel_at(d->image, y, left);
    if (!d->curve && !line.deep)
        to_bytes(planes, y, count, line.channels, line.samples);
    else
        to_words(planes, y, count, line.channels, d->curve ? words : line.samples);
    for (ptrdiff_t at = 0; d->curve && at < count * line.channels; at += line.channels)
        for (int channel = 0; channel < line.channels; channel++)
            set_sample(&line, at + channel, channel < 3 ? d->curve[words[at + channel]] : 65535);
}

/* Paints any flat blocks among some of a row. `side` is the image's pixels along a block. */
static void paint_flat(const Blocks *b, ptrdiff_t row, ptrdiff_t left, ptrdiff_t columns, int side)
{
    const Decoding *d = b->decoding;
    const Image image = *d->image;
    for (ptrdiff_t column = left; b->flat_map && column < left + columns; column++) {
        int entry = b->flat_map[row / 2 * superblock_columns(b) + column / 2];
        for (int channel = 0; entry && channel < 3; channel++) {
            unsigned value = b->flat_colours.data[3 * (entry - 1) + channel];
            value = d->curve ? d->curve[257 * value] : image.deep ? 257 * value : value;
            for (ptrdiff_t y = side * row; y < least(side * (row + 1), image.height); y++)
                for (ptrdiff_t x = side * column; x < least(side * (column + 1), image.width); x++)
                    set_sample(&image, (y * image.width + x) * image.channels + channel, value);
        }
    }
}

/* Ordered (Bayer) dither, in the window's blocks of this row that have no AC coefficient. */
static void dither_row(const Filter *f, ptrdiff_t row, Planes planes)
{
    static const int BAYER[2][2] = {{0, 2}, {3, 1}};
    const float *guides = f->guides + (f->window.top + row) * f->columns + f->window.left;
    ptrdiff_t blocks = f->rows * f->columns;
    float pattern[8][8];
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++) {
            int entry
                = 16 * BAYER[y % 2][x % 2] + 4 * BAYER[y / 2 % 2][x / 2 % 2] + BAYER[y / 4][x / 4];
            pattern[y][x] = (float)(1.7320508075688772 * (entry - 31.5) / 64);
        }
    for (ptrdiff_t x = 0; x < f->window.columns; x++)
        for (int y = 0; y < 8 && guides[x] + guides[blocks + x] + guides[2 * blocks + x] == 0;
             y++) {
            float *samples = line_of(&planes, 0, y) + 8 * x;
            f_store(samples, f_add(f_load(samples), f_load(pattern[y])));
        }
}

/* Row `y` of an area of the image, lapped, and the guides that tell the filter of its blocks. */
static void unfiltered_row(const Blocks *b, Window area, ptrdiff_t y, Planes planes, float *guides)
{
    ptrdiff_t row = area.top + y, blocks = area.rows * area.columns;
    const Slice *slice = b->slices + row / b->slice_rows;
    ptrdiff_t in_slice = (row - slice->top) * b->columns + area.left;
    const float *steps = b->steps + row * b->columns + area.left;
    BlockTransform transform
        = {b->model, area.columns, b->columns, line_of(&b->dc, 0, row) + area.left, b->dc.width,
            b->dc.plane_size, steps, b->scales, slice->classes + in_slice, slice->givens_pairs,
            slice->rotations, slice->turns, slice->givens};
    Quantised quantised = {slice->quantised + (slice->subbands ? in_slice : 0), b->columns,
        slice->rows * b->columns, slice->subbands, slice->recon_offsets};
    guides += y * area.columns;
    reconstruct_row(&transform, quantised, 0, planes, y,
        (float *[]){guides, guides + blocks, guides + 2 * blocks});
    lap_row(&planes, y, b->model->postfilter);
    for (int kind = 0; kind < 3; kind++, guides += blocks)
        for (ptrdiff_t x = 0; x < area.columns; x++)
            guides[x] = 2 * steps[x] * guides[x] / (guides[x] + 4);
    memcpy(guides, steps, (size_t)area.columns * sizeof *steps);
}

static ptrdiff_t tile_count(ptrdiff_t blocks, ptrdiff_t most) { return (blocks + most - 1) / most; }

static Window tile_window(const Blocks *b, ptrdiff_t index)
{
    ptrdiff_t across = tile_count(b->columns, TILE_COLUMNS);
    ptrdiff_t rows = tile_count(b->rows, tile_count(b->rows, TILE_ROWS));
    ptrdiff_t top = index / across * rows, left = index % across * TILE_COLUMNS;
    return (Window){top, least(b->rows - top, rows), left, least(b->columns - left, TILE_COLUMNS)};
}

static Window with_margin(const Blocks *b, Window tile)
{
    ptrdiff_t top = tile.top - least(tile.top, MARGIN), left = tile.left - least(tile.left, MARGIN);
    return (Window){top, least(tile.top + tile.rows + MARGIN, b->rows) - top, left,
        least(tile.left + tile.columns + MARGIN, b->columns) - left};
}

static Planes allocate_ring(Arena *arena, ptrdiff_t lines, ptrdiff_t width)
{
    return (Planes){allocate(arena, (size_t)(3 * lines * width) * sizeof(float)), width,
        lines * width, lines - 1};
}

static QczResult draw_tile(void *job, ptrdiff_t index, Arena *scratch)
{
    const Blocks *b = job;
    const Image *image = b->decoding->image;
    const Window tile = tile_window(b, index), area = with_margin(b, tile);
    float *guides = allocate(scratch, (size_t)(GUIDES * area.rows * area.columns) * sizeof(float));
    Filter f = {b->model, area.rows, area.columns,
        allocate_ring(scratch, 8 * RING_ROWS, 8 * area.columns), guides,
        {tile.top - area.top, tile.rows, tile.left - area.left, tile.columns}, {0}, NULL};
    f.lines = allocate_zeros(scratch, (size_t)filter_scratch_count(tile) * sizeof(float));
    Planes finished = allocate_ring(scratch, 8, 8 * tile.columns);
    uint16_t words[4 * 8 * TILE_COLUMNS];
    if (!guides || !f.planes.samples || !f.lines || !finished.samples)
        return NO_MEMORY;
    for (int channel = 0; channel < 3; channel++)
        f.gains[channel] = (float)b->gains.data[channel] / 128;

    ptrdiff_t ready = 0, width = least(8 * tile.columns, image->width - 8 * tile.left);
    for (ptrdiff_t row = -WARM_UP_ROWS; row < tile.rows; row++) {
        /* The filter reads the next row, or the first, whose lapping needs the one after it. */
        for (ptrdiff_t next = clamp(f.window.top + row + 1, 0, area.rows);
             ready < least(next + 2, area.rows); ready++)
            unfiltered_row(b, area, ready, f.planes, guides);
        filter_row(&f, row, finished);
        if (row < 0)
            continue;
        if (b->flags & DITHERED)
            dither_row(&f, row, finished);
        for (ptrdiff_t y = 8 * (tile.top + row); y < least(8 * (tile.top + row + 1), image->height);
             y++)
            store_line(b->decoding, finished, y, 8 * tile.left, width, words);
        paint_flat(b, tile.top + row, tile.left, tile.columns, 8);
    }
    return SOUND;
}

static QczResult draw_image(Blocks *b)
{
    TRY(allocate_image(b->arena.host, b->decoding->image));
    ptrdiff_t count = tile_count(b->rows, TILE_ROWS) * tile_count(b->columns, TILE_COLUMNS);
    return qcz_run(b->arena.host, "drawing", draw_tile, b, count);
}

/* A pixel for each block, from its DC. */
static QczResult draw_preview(Blocks *b)
{
    Image *image = b->decoding->image;
    image->width = b->columns, image->height = b->rows;
    Planes line = allocate_ring(&b->arena, 1, b->columns + 8);
    uint16_t *words = allocate(&b->arena, 4 * (size_t)b->columns * sizeof *words);
    if (!line.samples || !words)
        return NO_MEMORY;
    TRY(allocate_image(b->arena.host, image));
    const float scale = (float)(1 / (8 * DCT_GAINS[0] * DCT_GAINS[0]));
    for (ptrdiff_t y = 0; y < b->rows; y++) {
        for (int channel = 0; channel < 3; channel++)
            for (ptrdiff_t x = 0; x < line.width; x++)
                line_of(&line, channel, 0)[x]
                    = x < b->columns ? scale * line_of(&b->dc, channel, y)[x] : 0;
        store_line(b->decoding, line, y, 0, b->columns, words);
        paint_flat(b, y, 0, b->columns, 1);
    }
    return SOUND;
}
