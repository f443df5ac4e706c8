/* The decoder's stages one at a time, for an encoder that looks at what it has coded. */
#include "call.h"

static Planes whole_planes(float *samples, ptrdiff_t rows, ptrdiff_t columns)
{
    return (Planes){samples, 8 * columns, 64 * rows * columns, -1};
}

static Status call_decode_dc(Call *call)
{
    CodedDc dc;
    int64_t count = take_grid(call, &dc.rows, &dc.columns);
    ptrdiff_t superblocks = (dc.rows + 1) / 2 * ((dc.columns + 1) / 2);
    dc.integers = INPUT(int32_t, 3 * count);
    dc.rotation = INPUT(int8_t, 3), dc.by_level = INPUT(int8_t, 12);
    dc.aq_exponents = INPUT(int8_t, AQ_LEVELS);
    dc.aq_map = take_indices(call, superblocks, AQ_INDICES);
    const uint32_t *step = INPUT(uint32_t, 1);
    float *result = OUTPUT(float, 3 * count), *scratch = OUTPUT(float, superblocks);
    if (refused(call))
        return BAD_CALL;

    dc.step = *step;
    decode_dc(&dc, (Planes){result, dc.columns, (ptrdiff_t)count, -1}, scratch);
    return DONE;
}

static Status call_reconstruct(Call *call)
{
    ptrdiff_t rows, all_rows, all_columns;
    BlockTransform f = take_transform(call, &rows);
    /* The input is a window of larger subbands, and the output some rows of larger planes. */
    int64_t all = take_grid(call, &all_rows, &all_columns);
    ptrdiff_t top = take_number(call, 0, all_rows - rows);
    ptrdiff_t left = take_number(call, 0, all_columns - f.columns);
    const int16_t *subbands = INPUT(int16_t, SUBBANDS * all);
    const float *recon_offsets = INPUT(float, 3);
    ptrdiff_t plane_rows = take_number(call, 1, MOST_BLOCKS / f.columns);
    ptrdiff_t first = take_number(call, 0, plane_rows - rows), area = plane_rows * f.columns;
    float *samples = OUTPUT(float, (int64_t)192 * area), *counts = OUTPUT(float, (int64_t)3 * area);
    if (refused(call))
        return BAD_CALL;

    Quantised quantised = {
        subbands + top * all_columns + left, all_columns, (ptrdiff_t)all, SUBBANDS, recon_offsets};
    for (ptrdiff_t y = 0; y < rows; y++) {
        float *own = counts + (first + y) * f.columns;
        reconstruct_row(&f, quantised, y, whole_planes(samples, plane_rows, f.columns), first + y,
            (float *[]){own, own + area, own + 2 * area});
    }
    return DONE;
}

static Status call_lap(Call *call)
{
    ptrdiff_t rows, columns;
    int64_t blocks = take_grid(call, &rows, &columns);
    Planes planes = whole_planes(OUTPUT(float, 192 * blocks), rows, columns);
    const float *matrix = INPUT(float, 64);
    if (refused(call))
        return BAD_CALL;

    for (ptrdiff_t row = 0; row < rows; row++)
        lap_row(&planes, row, matrix);
    return DONE;
}

static Status call_restore(Call *call)
{
    Filter f = {.model = INPUT(Model, 1)};
    int64_t blocks = take_grid(call, &f.rows, &f.columns);
    f.planes = whole_planes((float *)INPUT(float, 192 * blocks), f.rows, f.columns);
    f.guides = INPUT(float, GUIDES *blocks);
    Window *window = &f.window;
    window->top = take_number(call, 0, f.rows - 1);
    window->rows = take_number(call, 1, f.rows - window->top);
    window->left = take_number(call, 0, f.columns - 1);
    window->columns = take_number(call, 1, f.columns - window->left);
    const float *gains = INPUT(float, 3);
    f.lines = OUTPUT(float, filter_scratch_count(*window));
    float *result = OUTPUT(float, (int64_t)192 * window->rows * window->columns);
    if (refused(call))
        return BAD_CALL;

    memcpy(f.gains, gains, sizeof f.gains);
    for (ptrdiff_t row = -WARM_UP_ROWS; row < window->rows; row++)
        filter_row(&f, row, whole_planes(result, window->rows, window->columns));
    return DONE;
}

static Status call_to_pixels(Call *call)
{
    ptrdiff_t count = 8 * take_number(call, 0, (int64_t)8 * MOST_BLOCKS);
    bool deep = take_number(call, 0, 1);
    Planes planes = {(float *)INPUT(float, (int64_t)3 * count), count, count, -1};
    void *pixels = take_array(call, (int64_t)3 * count, 1 + deep, true);
    if (refused(call))
        return BAD_CALL;

    if (deep)
        to_words(planes, 0, count, 3, pixels);
    else
        to_bytes(planes, 0, count, 3, pixels);
    return DONE;
}
