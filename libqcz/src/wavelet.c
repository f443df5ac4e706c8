/* From the DC layer's integers to each block's DC.
 * Twins: transform/quantised.py, steps.py and wavelet.py. */
#include "format.h"
#include "maths.h"

enum { STEP_UNIT = 4096, AQ_NEUTRAL = 16, AQ_PER_OCTAVE = 3, AQ_LEVELS = 3 };

typedef struct {
    ptrdiff_t rows, columns;
    const int32_t *integers; /* three planes of wavelet coefficients */
    const int8_t *rotation, *by_level, *aq_exponents;
    const uint8_t *aq_map; /* or NULL */
    uint32_t step;
} CodedDc;

/* The Cayley transform of a colour rotation's three parameters, by rows. */
static void colour_rotation(const int8_t parameters[3], float rotation[9])
{
    double a = parameters[0] / 128.0, b = parameters[1] / 128.0, c = parameters[2] / 128.0;
    double skew[9] = {0, a, b, -a, 0, c, -b, -c, 0}, scale = 2 / (1 + a * a + b * b + c * c);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++) {
            double square = 0;
            for (int k = 0; k < 3; k++)
                square += skew[3 * i + k] * skew[3 * k + j];
            rotation[3 * i + j] = (float)((i == j) + scale * (skew[3 * i + j] + square));
        }
}

/* In place, means of 2×2. An odd last row or column counts twice. */
static void downsample(float *values, ptrdiff_t rows, ptrdiff_t columns)
{
    float *to = values;
    for (ptrdiff_t y = 0; y < rows; y += 2) {
        const float *upper = values + y * columns,
                    *lower = values + least(y + 1, rows - 1) * columns;
        for (ptrdiff_t x = 0; x < columns; x += 2) {
            ptrdiff_t right = least(x + 1, columns - 1);
            *to++ = (upper[x] + upper[right] + lower[x] + lower[right]) / 4;
        }
    }
}

/* Gives position (y, x) of each plane its integers, rotated and times these steps. */
static inline void dequantise_dc(const CodedDc *dc, const float rotation[9], ptrdiff_t y,
    ptrdiff_t x, const float steps[3], float factor, Planes to)
{
    ptrdiff_t count = dc->rows * dc->columns;
    if (y >= dc->rows || x >= dc->columns)
        return;
    const int32_t *own = dc->integers + y * dc->columns + x;
    for (int c = 0; c < 3; c++)
        line_of(&to, c, y)[x] = factor * steps[c]
            * (rotation[c] * (float)own[0] + rotation[3 + c] * (float)own[count]
                + rotation[6 + c] * (float)own[2 * count]);
}

static void dequantise_wavelet(const CodedDc *dc, Planes to, float *log2_steps)
{
    float rotation[9], steps[AQ_LEVELS + 1][3];
    colour_rotation(dc->rotation, rotation);
    for (int i = 0; i < 12; i++)
        steps[i % 4][i / 4] = (float)(power_of_2(dc->by_level[i] / 16.0) * dc->step / STEP_UNIT);
    ptrdiff_t rows = (dc->rows + 1) / 2, columns = (dc->columns + 1) / 2;
    for (ptrdiff_t at = 0; at < rows * columns; at++)
        log2_steps[at] = dc->aq_map ? (float)(dc->aq_map[at] - AQ_NEUTRAL) / AQ_PER_OCTAVE : 0;
    for (int level = 0; level < AQ_LEVELS; level++) {
        for (ptrdiff_t y = 0; y < rows; y++)
            for (ptrdiff_t x = 0; x < columns; x++) {
                float factor
                    = (float)power_of_2(log2_steps[y * columns + x] * dc->aq_exponents[level] / 64);
                for (int orientation = 1; orientation < 4; orientation++)
                    dequantise_dc(dc, rotation, (2 * y + orientation / 2) << level,
                        (2 * x + orientation % 2) << level, steps[level], factor, to);
            }
        downsample(log2_steps, rows, columns);
        rows = (rows + 1) / 2, columns = (columns + 1) / 2;
    }
    for (ptrdiff_t y = 0; y < dc->rows; y += 1 << AQ_LEVELS)
        for (ptrdiff_t x = 0; x < dc->columns; x += 1 << AQ_LEVELS)
            dequantise_dc(dc, rotation, y, x, steps[AQ_LEVELS], 1, to);
}

/* Undoes the CDF 9/7 lifting along `length` samples that are `along` apart, in each of `count`
 * lines that are `across` apart. */
static inline void unlift(
    float *samples, ptrdiff_t length, ptrdiff_t along, ptrdiff_t count, ptrdiff_t across)
{
    static const float LIFTS[4] = {0.443506852f, 0.882911075f, -0.052980118f, -1.586134342f};
    static const float GAINS[2] = {1 / 1.149604398f, 1.149604398f};
    for (ptrdiff_t at = 0; at < length && length > 1; at++)
        for (ptrdiff_t line = 0; line < count; line++)
            samples[at * along + line * across] *= GAINS[at % 2];
    for (int lift = 0; lift < 4 && length > 1; lift++)
        for (ptrdiff_t at = lift % 2; at < length; at += 2) {
            float *own = samples + at * along;
            const float *before = at ? own - along : own + along;
            const float *after = at + 1 < length ? own + along : own - along;
            for (ptrdiff_t i = 0; i < count * across; i += across)
                own[i] -= LIFTS[lift] * (before[i] + after[i]);
        }
}

/* `log2_steps` is scratch space, with a float for each superblock. */
static void decode_dc(const CodedDc *dc, Planes to, float *log2_steps)
{
    dequantise_wavelet(dc, to, log2_steps);
    for (int channel = 0; channel < 3; channel++)
        for (int level = wavelet_levels(dc->rows, dc->columns) - 1; level >= 0; level--) {
            ptrdiff_t apart = (ptrdiff_t)1 << level, columns = ((dc->columns - 1) >> level) + 1;
            ptrdiff_t rows = ((dc->rows - 1) >> level) + 1;
            for (ptrdiff_t y = 0; y < rows; y++)
                unlift(line_of(&to, channel, y * apart), columns, apart, 1, 1);
            unlift(line_of(&to, channel, 0), rows, rows > 1 ? apart * to.width : 0, columns, apart);
        }
}
