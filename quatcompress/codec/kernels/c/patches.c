/* Lapped samples to weights, and levels back to lapped samples. Twin: transform/patches.py.
 * A vector holds the same number of eight patches that lie side by side. */
#include "vector.h"

typedef struct {
    ptrdiff_t rows, columns, count;
    const float *means; /* with a border of two */
    const float *steps, *scales, *slopes;
    const uint8_t *maps; /* of each channel and frequency */
    const uint8_t *classes, *twisted;
    const float *rotations, *turns;
    ptrdiff_t twists;
} Frame;

static Frame take_frame(Call *call)
{
    Frame f;
    f.count = (ptrdiff_t)take_grid(call, &f.rows, &f.columns);
    f.means = INPUT(float, (int64_t)3 * (f.rows + 4) * (f.columns + 4));
    f.steps = INPUT(float, f.count);
    f.scales = INPUT(float, MAPS);
    f.slopes = INPUT(float, 64 * 24);
    f.maps = take_indices(call, MAPS, MAPS);
    int classes = (int)take_number(call, 1, 16);
    f.classes = take_indices(call, f.count, classes);
    f.rotations = INPUT(float, classes * 9);
    f.twists = take_number(call, 0, 4096);
    f.twisted = take_indices(call, 2 * f.twists, MAPS);
    f.turns = INPUT(float, 2 * f.twists); /* cosine and sine */
    return f;
}

/* block = matrix × block × matrixᵀ. A cosine is even or odd about the middle, which halves the
 * work. */
INLINE void transform(Floats block[64], const float *matrix, bool inverse)
{
    Floats half[64];
    for (int pass = 0; pass < 2; pass++) {
        const Floats *from = pass ? half : block;
        Floats *to = pass ? block : half;
        NOT_UNROLLED
        for (int line = 0; line < 8; line++, from += 8, to++)
            for (int j = 0; j < 4; j++) {
                Floats even = f_all(0), odd = f_all(0);
                for (int i = 0; i < 4 && inverse; i++) {
                    even = f_madd(f_all(matrix[8 * j + 2 * i]), from[2 * i], even);
                    odd = f_madd(f_all(matrix[8 * j + 2 * i + 1]), from[2 * i + 1], odd);
                }
                for (int i = 0; i < 4 && !inverse; i++) {
                    even = f_madd(f_all(matrix[16 * j + i]), f_add(from[i], from[7 - i]), even);
                    odd = f_madd(f_all(matrix[16 * j + 8 + i]), f_sub(from[i], from[7 - i]), odd);
                }
                if (inverse)
                    to[8 * j] = f_add(even, odd), to[8 * (7 - j)] = f_sub(even, odd);
                else
                    to[16 * j] = even, to[16 * j + 8] = odd;
            }
    }
}

/* Sets coefficient 0 to the mean, and the others to what the neighbouring means predict. */
static void predict_slopes(
    const Frame *f, int channel, ptrdiff_t y, ptrdiff_t x, Floats step, Floats block[64])
{
    static const int8_t AROUND[12][2] = {{-2, 0}, {-1, -1}, {-1, 0}, {-1, 1}, {0, -2}, {0, -1},
        {0, 1}, {0, 2}, {1, -1}, {1, 0}, {1, 1}, {2, 0}};
    ptrdiff_t pitch = f->columns + 4, some = f->columns - x;
    const float *own = f->means + (channel * (f->rows + 4) + y + 2) * pitch + x + 2;
    Floats rises[24], high = f_mul(f_all(4), step), low = f_mul(f_all(-4), step);
    block[0] = f_load_some(own, some);
    for (int i = 0; i < 12; i++) {
        rises[i] = f_sub(f_load_some(own + AROUND[i][0] * pitch + AROUND[i][1], some), block[0]);
        rises[12 + i] = f_min(f_max(rises[i], low), high);
    }
    for (int frequency = 1; frequency < 64; frequency++)
        block[frequency] = f_all(0);
    /* Every model predicts the lowest four frequencies each way, and no others. */
    for (int v = 0; v < 4; v += 2) {
        Floats sums[8];
        for (int n = 0; n < 8; n++)
            sums[n] = f_all(0);
        NOT_UNROLLED
        for (int i = 0; i < 24; i++)
            for (int n = 0; n < 8; n++)
                sums[n] = f_madd(
                    f_all(f->slopes[24 * (8 * (v + n / 4) + n % 4) + i]), rises[i], sums[n]);
        for (int n = !v; n < 8; n++)
            block[8 * (v + n / 4) + n % 4] = sums[n];
    }
}

static void load_rotations(const Frame *f, ptrdiff_t at, ptrdiff_t some, Floats rotation[9])
{
    for (int entry = 0; entry < 9; entry++) {
        float lanes[8];
        for (int i = 0; i < 8; i++)
            lanes[i] = f->rotations[9 * f->classes[at + least(i, some - 1)] + entry];
        rotation[entry] = f_load(lanes);
    }
}

static void twist(const Frame *f, Floats weights[MAPS], bool undo)
{
    for (ptrdiff_t n = 0; n < f->twists; n++) {
        ptrdiff_t at = 2 * (undo ? f->twists - 1 - n : n);
        Floats cosine = f_all(f->turns[at]),
               sine = f_all(undo ? -f->turns[at + 1] : f->turns[at + 1]);
        Floats a = weights[f->twisted[at]], b = weights[f->twisted[at + 1]];
        weights[f->twisted[at]] = f_madd(cosine, a, f_mul(sine, b));
        weights[f->twisted[at + 1]] = f_sub(f_mul(cosine, b), f_mul(sine, a));
    }
}

static Status cosines(Call *call)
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
                transform(block, matrix, false);
                float *to = coefficients + at;
                for (int frequency = 0; frequency < 64; frequency++)
                    f_store_some(to + frequency * wanted, block[frequency], columns - x);
            }
    return DONE;
}

static Status project(Call *call)
{
    Frame f = take_frame(call);
    const float *coefficients = INPUT(float, (int64_t)192 * f.count);
    float *result = OUTPUT(float, (int64_t)MAPS *f.count);
    if (refused(call))
        return BAD_CALL;

    float inverse_scales[MAPS];
    Floats blocks[3][64], rotation[9], weights[MAPS];
    memset(weights, 0, sizeof weights);
    for (int i = 0; i < MAPS; i++)
        inverse_scales[i] = 1 / f.scales[i];
    for (ptrdiff_t y = 0; y < f.rows; y++)
        for (ptrdiff_t x = 0; x < f.columns; x += 8) {
            ptrdiff_t at = y * f.columns + x, some = least(f.columns - x, 8);
            float inverse_steps[8] = {0};
            for (int i = 0; i < some; i++)
                inverse_steps[i] = 1 / f.steps[at + i];
            for (int c = 0; c < 3; c++)
                predict_slopes(&f, c, y, x, f_load_some(f.steps + at, some), blocks[c]);
            load_rotations(&f, at, some, rotation);
            for (int line = (int)(x / 8 % 2); line < MAPS; line += 2) { /* half of the next lines */
                PREFETCH(coefficients
                    + least((line + line / 63 + 1) * f.count + at + 32, 192 * f.count - 1));
                PREFETCH(result + least(line * f.count + at + 32, MAPS * f.count - 1));
            }
            for (int k = 1; k < 64; k++) {
                Floats left[3];
                for (int c = 0; c < 3; c++) {
                    left[c] = f_sub(f_load_some(coefficients + (64 * c + k) * f.count + at, some),
                        blocks[c][k]);
                    left[c] = f_mul(left[c],
                        f_mul(f_load(inverse_steps), f_all(inverse_scales[63 * c + k - 1])));
                }
                for (int c = 0; c < 3; c++)
                    weights[f.maps[63 * c + k - 1]] = f_madd(rotation[3 * c], left[0],
                        f_madd(rotation[3 * c + 1], left[1], f_mul(rotation[3 * c + 2], left[2])));
            }
            twist(&f, weights, false);
            for (int map = 0; map < MAPS; map++)
                f_store_some(result + map * f.count + at, weights[map], some);
        }
    return DONE;
}

/* What `some` levels of one map stand for. Each that is not zero adds one to its `busy`. */
INLINE Floats dequantise(const int16_t *levels, ptrdiff_t some, const float shifts[3], Floats *busy)
{
    int16_t padded[8];
    uint64_t halves[2];
    float lanes[8];
    if (some < 8) {
        for (int i = 0; i < 8; i++)
            padded[i] = i < some ? levels[i] : 0;
        levels = padded;
    }
    memcpy(halves, levels, sizeof halves);
    if (!(halves[0] | halves[1]))
        return f_all(0);
    for (int i = 0; i < 8; i++)
        lanes[i] = levels[i];
    Floats values = f_load(lanes), sum = values, nonzero = f_min(f_mul(values, values), f_all(1));
    /* The three shifts are written as multiples of the level clamped to ±1, ±2 and ±3. */
    for (int n = 1; n <= 3; n++)
        sum = f_madd(
            f_min(f_max(values, f_all((float)-n)), f_all((float)n)), f_all(shifts[n - 1]), sum);
    *busy = f_add(*busy, nonzero);
    return sum;
}

static Status expand(Call *call)
{
    Frame f = take_frame(call);
    /* The levels are a window of larger maps, and the samples some rows of larger planes. */
    ptrdiff_t all_rows, all_columns;
    int64_t all = take_grid(call, &all_rows, &all_columns);
    ptrdiff_t top = take_number(call, 0, all_rows - f.rows),
              left = take_number(call, 0, all_columns - f.columns);
    const int16_t *levels = INPUT(int16_t, MAPS *all);
    const float *shifts = INPUT(float, 3), *matrix = INPUT(float, 64);
    const uint8_t *kinds = take_indices(call, MAPS, 3);
    ptrdiff_t plane_rows = take_number(call, 1, MOST_PATCHES / f.columns);
    ptrdiff_t first = take_number(call, 0, plane_rows - f.rows), area = plane_rows * f.columns;
    float *planes = OUTPUT(float, (int64_t)192 * area), *busy = OUTPUT(float, (int64_t)3 * area);
    if (refused(call))
        return BAD_CALL;

    const float slopes[3]
        = {2 * shifts[0] - shifts[1], 2 * shifts[1] - shifts[0] - shifts[2], shifts[2] - shifts[1]};
    for (ptrdiff_t y = 0; y < f.rows; y++)
        for (ptrdiff_t x = 0; x < f.columns; x += 8) {
            ptrdiff_t at = y * f.columns + x, some = least(f.columns - x, 8);
            Floats block[64], rotation[9], weights[MAPS],
                counts[3] = {f_all(0), f_all(0), f_all(0)};
            Floats step = f_load_some(f.steps + at, some);
            const int16_t *own = levels + (top + y) * all_columns + left + x;
            for (int map = 0; map < MAPS; map++)
                weights[map] = dequantise(own + map * all, some, slopes, counts + kinds[map]);
            for (int map = (int)(x / 8 % 4); map < MAPS; map += 4) /* a quarter of the next lines */
                PREFETCH(levels + least(own - levels + map * all + 40, MAPS * all - 1));
            twist(&f, weights, true);
            load_rotations(&f, at, some, rotation);
            for (int c = 0; c < 3; c++) {
                f_store_some(busy + c * area + first * f.columns + at, counts[c], some);
                float *corner = planes + 64 * (c * area + (first + y) * f.columns) + 8 * x;
                for (int i = 0; i < 32; i++) /* the lines that will be written */
                    PREFETCH(corner + 8 * (i / 4 * f.columns + least(i % 4 * 2 + 1, some - 1)));
                predict_slopes(&f, c, y, x, step, block);
                for (int k = 0; k < 63; k++) {
                    Floats turned = f_madd(rotation[c], weights[f.maps[k]],
                        f_madd(rotation[3 + c], weights[f.maps[63 + k]],
                            f_mul(rotation[6 + c], weights[f.maps[126 + k]])));
                    block[k + 1]
                        = f_madd(turned, f_mul(step, f_all(f.scales[63 * c + k])), block[k + 1]);
                }
                transform(block, matrix, true);
                for (int v = 0; v < 8; v++) {
                    f_transpose(block + 8 * v);
                    for (int i = 0; i < 8; i++) /* not up to `some`, which GCC makes a call */
                        if (i < some)
                            f_store(corner + 8 * (v * f.columns + i), block[8 * v + i]);
                }
            }
        }
    return DONE;
}
