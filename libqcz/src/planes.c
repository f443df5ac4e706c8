/* Planes of opponent colour: lapping them, and turning them into pixels.
 * Twin: transform/planes.py. */
#include "vector/vector.h"

static const float LUMA = 0.57735027f, RED_BLUE = 0.70710678f, GREEN = 0.40824829f;

/* Three planes. They may be rings, which keep only their latest lines. */
typedef struct {
    float *samples;
    ptrdiff_t width, plane_size;
    ptrdiff_t line_mask; /* a ring's count of lines less 1, or else −1 */
} Planes;

INLINE float *line_of(const Planes *planes, int channel, ptrdiff_t y)
{
    return planes->samples + channel * planes->plane_size + (y & planes->line_mask) * planes->width;
}

/* In place, multiplies the eight samples across an edge by a matrix, which is given by columns.
 * It takes the edges within one row of blocks, and then the edge above that row. */
static void lap_row(const Planes *planes, ptrdiff_t row, const float *restrict matrix)
{
    for (int channel = 0; channel < 3; channel++) {
        float *lines[8];
        for (int y = 0; y < 8; y++) {
            float *line = line_of(planes, channel, 8 * row + y);
            for (ptrdiff_t x = 4; x + 8 < planes->width; x += 8) {
                Floats sum = f_all(0);
                for (int i = 0; i < 8; i++)
                    sum = f_madd(f_load(matrix + 8 * i), f_all(line[x + i]), sum);
                f_store(line + x, sum);
            }
        }
        for (int y = 0; row && y < 8; y++)
            lines[y] = line_of(planes, channel, 8 * row - 4 + y);
        for (ptrdiff_t x = 0; row && x < planes->width; x += 8) {
            Floats before[8];
            for (int i = 0; i < 8; i++)
                before[i] = f_load(lines[i] + x);
            for (int j = 0; j < 8; j++) {
                Floats sum = f_all(0);
                for (int i = 0; i < 8; i++)
                    sum = f_madd(f_all(matrix[8 * i + j]), before[i], sum);
                f_store(lines[j] + x, sum);
            }
        }
    }
}

/* Eight pixels' red, green and blue, times `unit` and clamped. Cutting off the fraction rounds. */
INLINE void to_rgb(const Planes *planes, ptrdiff_t y, ptrdiff_t x, float unit, Floats rgb[3])
{
    Floats a
        = f_madd(f_all(unit * LUMA), f_load(line_of(planes, 0, y) + x), f_all(unit * 128 + 0.5f));
    Floats b = f_mul(f_all(unit * RED_BLUE), f_load(line_of(planes, 1, y) + x));
    Floats c = f_mul(f_all(unit * GREEN), f_load(line_of(planes, 2, y) + x));
    rgb[0] = f_add(f_add(a, c), b), rgb[1] = f_madd(f_all(-2), c, a),
    rgb[2] = f_sub(f_add(a, c), b);
    for (int channel = 0; channel < 3; channel++) /* NaN becomes 0 */
        rgb[channel] = f_min(f_max(rgb[channel], f_all(0)), f_all(unit * 255));
}

/* The first `count` pixels of a line, as RGB or as opaque RGBA. The line is read in whole eights.
 */
static void to_bytes(Planes planes, ptrdiff_t y, ptrdiff_t count, int channels, uint8_t *to)
{
    for (ptrdiff_t x = 0; x < count; x += 8, to += 8 * channels) {
        Floats rgb[3];
        uint8_t last[32];
        to_rgb(&planes, y, x, 1, rgb);
        f_store_pixels(count - x < 8 ? last : to, rgb, channels);
        if (count - x < 8)
            memcpy(to, last, (size_t)((count - x) * channels));
    }
}

/* Likewise, with 16 bits a sample. */
static void to_words(Planes planes, ptrdiff_t y, ptrdiff_t count, int channels, uint16_t *to)
{
    for (ptrdiff_t x = 0; x < count; x += 8) {
        Floats rgb[3];
        float lanes[3][8];
        to_rgb(&planes, y, x, 257, rgb);
        for (int channel = 0; channel < 3; channel++)
            f_store(lanes[channel], rgb[channel]);
        for (ptrdiff_t i = 0; i < least(count - x, 8); i++)
            for (int channel = 0; channel < channels; channel++)
                *to++ = channel < 3 ? (uint16_t)lanes[channel][i] : 65535;
    }
}
