/* From pixels to the coefficients that are quantised. Twins: transform/planes.py and blocks.py. */
#include "call.h"

static BlockTransform take_transform(Call *call, ptrdiff_t *rows)
{
    BlockTransform f = {.model = INPUT(Model, 1)};
    int64_t count = take_grid(call, rows, &f.columns);
    f.pitch = f.columns, f.dc_pitch = f.columns + 4, f.dc_plane = (*rows + 4) * f.dc_pitch;
    const float *bordered = INPUT(float, (int64_t)3 * f.dc_plane);
    f.dc = bordered ? bordered + 2 * f.dc_pitch + 2 : NULL;
    f.steps = INPUT(float, count);
    f.scales = INPUT(float, SUBBANDS);
    int classes = (int)take_number(call, 1, MOST_CLASSES);
    f.classes = take_indices(call, count, classes);
    f.rotations = INPUT(float, classes * 9);
    f.givens = take_number(call, 0, MOST_GIVENS);
    f.givens_pairs = take_indices(call, 2 * f.givens, SUBBANDS);
    f.turns = INPUT(float, 2 * f.givens);
    return f;
}

static Status to_planes(Call *call)
{
    ptrdiff_t rows, columns;
    int64_t area = 64 * take_grid(call, &rows, &columns);
    ptrdiff_t height = take_number(call, 1, 8 * (int64_t)rows),
              width = take_number(call, 1, 8 * (int64_t)columns);
    const uint8_t *pixels = INPUT(uint8_t, (int64_t)3 * height * width);
    float *planes = OUTPUT(float, 3 * area);
    if (refused(call))
        return BAD_CALL;

    for (ptrdiff_t y = 0; y < 8 * rows; y++) {
        const uint8_t *restrict pixel = pixels + 3 * least(y, height - 1) * width;
        float *restrict a = planes + y * 8 * columns, *restrict b = a + area,
                        *restrict c = b + area;
        for (ptrdiff_t x = 0; x < width; x++) {
            int red = pixel[3 * x], green = pixel[3 * x + 1], blue = pixel[3 * x + 2];
            a[x] = LUMA * (float)(red + green + blue - 384);
            b[x] = RED_BLUE * (float)(red - blue);
            c[x] = GREEN * (float)(red - 2 * green + blue);
        }
        for (ptrdiff_t x = width; x < 8 * columns; x++)
            a[x] = a[x - 1], b[x] = b[x - 1], c[x] = c[x - 1];
    }
    return DONE;
}

static Status forward_dct(Call *call)
{
    ptrdiff_t rows, columns;
    int64_t count = take_grid(call, &rows, &columns);
    ptrdiff_t first = take_number(call, 0, rows - 1), last = take_number(call, first + 1, rows);
    ptrdiff_t wanted = (last - first) * columns;
    const float *planes = INPUT(float, 192 * count), *matrix = INPUT(float, 64);
    float *coefficients = OUTPUT(float, (int64_t)192 * wanted);
    if (refused(call))
        return BAD_CALL;

    for (int channel = 0; channel < 3; channel++)
        for (ptrdiff_t y = first; y < last; y++)
            for (ptrdiff_t x = 0; x < columns; x += 8) {
                const float *corner = planes + 64 * (channel * count + y * columns) + 8 * x;
                Floats block[64];
                for (int v = 0; v < 8; v++) {
                    for (int i = 0; i < 8; i++)
                        block[8 * v + i]
                            = f_load(corner + 8 * (v * columns + least(i, columns - x - 1)));
                    f_transpose(block + 8 * v);
                }
                ptrdiff_t at = 64 * channel * wanted + (y - first) * columns + x;
                for (int line = (int)(x / 8 % 2); line < 64; line += 2)
                    PREFETCH(coefficients + least(at + line * wanted + 32, 192 * wanted - 1));
                dct_2d(block, matrix, false);
                float *to = coefficients + at;
                for (int frequency = 0; frequency < 64; frequency++)
                    f_store_some(to + frequency * wanted, block[frequency], columns - x);
            }
    return DONE;
}

static Status normalise_ac(Call *call)
{
    ptrdiff_t rows;
    BlockTransform f = take_transform(call, &rows);
    ptrdiff_t count = rows * f.columns;
    const float *coefficients = INPUT(float, (int64_t)192 * count);
    float *result = OUTPUT(float, (int64_t)SUBBANDS *count);
    if (refused(call))
        return BAD_CALL;

    float inverse_scales[SUBBANDS];
    Floats blocks[3][64], rotation[9], ac[SUBBANDS];
    memset(ac, 0, sizeof ac);
    for (int i = 0; i < SUBBANDS; i++)
        inverse_scales[i] = 1 / f.scales[i];
    for (ptrdiff_t y = 0; y < rows; y++)
        for (ptrdiff_t x = 0; x < f.columns; x += 8) {
            ptrdiff_t at = y * f.columns + x, some = least(f.columns - x, 8);
            float inverse_steps[8] = {0};
            for (int i = 0; i < some; i++)
                inverse_steps[i] = 1 / f.steps[at + i];
            for (int c = 0; c < 3; c++)
                predict_ac(&f, c, y, x, f_load_some(f.steps + at, some), blocks[c]);
            load_rotations(&f, at, some, rotation);
            for (int line = (int)(x / 8 % 2); line < SUBBANDS;
                 line += 2) { /* half of the next lines */
                PREFETCH(coefficients
                    + least((line + line / 63 + 1) * count + at + 32, 192 * count - 1));
                PREFETCH(result + least(line * count + at + 32, SUBBANDS * count - 1));
            }
            for (int k = 1; k < 64; k++) {
                Floats left[3];
                for (int c = 0; c < 3; c++) {
                    left[c] = f_sub(
                        f_load_some(coefficients + (64 * c + k) * count + at, some), blocks[c][k]);
                    left[c] = f_mul(left[c],
                        f_mul(f_load(inverse_steps), f_all(inverse_scales[63 * c + k - 1])));
                }
                for (int c = 0; c < 3; c++)
                    ac[f.model->subbands[63 * c + k - 1]] = f_madd(rotation[3 * c], left[0],
                        f_madd(rotation[3 * c + 1], left[1], f_mul(rotation[3 * c + 2], left[2])));
            }
            apply_givens(&f, ac, false);
            for (int subband = 0; subband < SUBBANDS; subband++)
                f_store_some(result + subband * count + at, ac[subband], some);
        }
    return DONE;
}
