/* The block transform. Twin: transform/blocks.py.
 * A vector holds the same number of eight blocks that lie side by side. */
#include "model.h"
#include "vector/vector.h"

/* What maps the coded AC coefficients of a window of blocks to DCT coefficients. */
typedef struct {
    const Model *model;
    ptrdiff_t columns, pitch; /* the window's width, and that of `steps` and `classes` */
    const float *dc; /* at the window's corner, in planes that have a border of two */
    ptrdiff_t dc_pitch, dc_plane;
    const float *steps, *scales;
    const uint8_t *classes, *givens_pairs;
    const float *rotations; /* 3×3 for each class */
    const float *turns; /* the cosine and sine of each Givens rotation */
    ptrdiff_t givens;
} BlockTransform;

/* block = matrix × block × matrixᵀ. A cosine is even or odd about the middle, which halves the
 * work. */
INLINE void dct_2d(Floats block[64], const float *matrix, bool inverse)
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

/* Sets coefficient 0 to the DC, and the others to their prediction from neighbouring DCs. */
static void predict_ac(
    const BlockTransform *f, int channel, ptrdiff_t y, ptrdiff_t x, Floats step, Floats block[64])
{
    static const int8_t AROUND[12][2] = {{-2, 0}, {-1, -1}, {-1, 0}, {-1, 1}, {0, -2}, {0, -1},
        {0, 1}, {0, 2}, {1, -1}, {1, 0}, {1, 1}, {2, 0}};
    ptrdiff_t pitch = f->dc_pitch, some = f->columns - x;
    const float *own = f->dc + channel * f->dc_plane + y * pitch + x;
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
                    f_all(f->model->slopes[24 * (8 * (v + n / 4) + n % 4) + i]), rises[i], sums[n]);
        for (int n = !v; n < 8; n++)
            block[8 * (v + n / 4) + n % 4] = sums[n];
    }
}

static void load_rotations(
    const BlockTransform *f, ptrdiff_t at, ptrdiff_t some, Floats rotation[9])
{
    for (int entry = 0; entry < 9; entry++) {
        float lanes[8];
        for (int i = 0; i < 8; i++)
            lanes[i] = f->rotations[9 * f->classes[at + least(i, some - 1)] + entry];
        rotation[entry] = f_load(lanes);
    }
}

static void apply_givens(const BlockTransform *f, Floats ac[SUBBANDS], bool undo)
{
    for (ptrdiff_t n = 0; n < f->givens; n++) {
        ptrdiff_t at = 2 * (undo ? f->givens - 1 - n : n);
        Floats cosine = f_all(f->turns[at]),
               sine = f_all(undo ? -f->turns[at + 1] : f->turns[at + 1]);
        Floats a = ac[f->givens_pairs[at]], b = ac[f->givens_pairs[at + 1]];
        ac[f->givens_pairs[at]] = f_madd(cosine, a, f_mul(sine, b));
        ac[f->givens_pairs[at + 1]] = f_sub(f_mul(cosine, b), f_mul(sine, a));
    }
}

/* Dequantises `some` coefficients of one subband, and counts those that are not zero. */
INLINE Floats dequantise(
    const int16_t *quantised, ptrdiff_t some, const float recon_offsets[3], Floats *nonzero_counts)
{
    int16_t padded[8];
    uint64_t halves[2];
    float lanes[8];
    if (some < 8) {
        for (int i = 0; i < 8; i++)
            padded[i] = i < some ? quantised[i] : 0;
        quantised = padded;
    }
    memcpy(halves, quantised, sizeof halves);
    if (!(halves[0] | halves[1]))
        return f_all(0);
    for (int i = 0; i < 8; i++)
        lanes[i] = quantised[i];
    Floats values = f_load(lanes), sum = values, nonzero = f_min(f_mul(values, values), f_all(1));
    /* The three offsets are written as multiples of the value clamped to ±1, ±2 and ±3. */
    for (int n = 1; n <= 3; n++)
        sum = f_madd(f_min(f_max(values, f_all((float)-n)), f_all((float)n)),
            f_all(recon_offsets[n - 1]), sum);
    *nonzero_counts = f_add(*nonzero_counts, nonzero);
    return sum;
}

/* A window's quantised coefficients. */
typedef struct {
    const int16_t *corner;
    ptrdiff_t pitch, subband_size;
    int subbands; /* any after these are zero */
    const float *recon_offsets;
} Quantised;

/* Row `y` of the window becomes row `row` of the planes, still lapped. Each of `nonzero_counts`
 * receives, for one kind of subband, how many of each block's coefficients are not zero. */
static void reconstruct_row(const BlockTransform *transform, Quantised quantised, ptrdiff_t y,
    Planes planes, ptrdiff_t row, float *const nonzero_counts[3])
{
    const BlockTransform f = *transform;
    const uint8_t *subbands = f.model->subbands, *kinds = f.model->kinds;
    const float *offsets = quantised.recon_offsets;
    const float slopes[3] = {2 * offsets[0] - offsets[1], 2 * offsets[1] - offsets[0] - offsets[2],
        offsets[2] - offsets[1]};
    for (ptrdiff_t x = 0; x < f.columns; x += 8) {
        ptrdiff_t at = y * f.pitch + x, some = least(f.columns - x, 8);
        Floats block[64], rotation[9], ac[SUBBANDS], counts[3] = {f_all(0), f_all(0), f_all(0)};
        Floats step = f_load_some(f.steps + at, some);
        const int16_t *own = quantised.corner + (quantised.subbands ? y * quantised.pitch + x : 0);
        for (int subband = 0; subband < SUBBANDS; subband++)
            ac[subband] = subband >= quantised.subbands
                ? f_all(0)
                : dequantise(
                    own + subband * quantised.subband_size, some, slopes, counts + kinds[subband]);
        /* A quarter of the cache lines that come next. */
        for (int subband = (int)(x / 8 % 4); subband < quantised.subbands - 1; subband += 4)
            PREFETCH(own + subband * quantised.subband_size + least(40, quantised.subband_size));
        apply_givens(&f, ac, true);
        load_rotations(&f, at, some, rotation);
        for (int c = 0; c < 3; c++) {
            f_store_some(nonzero_counts[c] + x, counts[c], some);
            predict_ac(&f, c, y, x, step, block);
            for (int k = 0; k < 63; k++) {
                Floats turned = f_madd(rotation[c], ac[subbands[k]],
                    f_madd(rotation[3 + c], ac[subbands[63 + k]],
                        f_mul(rotation[6 + c], ac[subbands[126 + k]])));
                block[k + 1]
                    = f_madd(turned, f_mul(step, f_all(f.scales[63 * c + k])), block[k + 1]);
            }
            dct_2d(block, f.model->inverse_dct, true);
            for (int v = 0; v < 8; v++) {
                float *line = line_of(&planes, c, 8 * row + v) + 8 * x;
                f_transpose(block + 8 * v);
                for (int i = 0; i < 8; i++) /* not up to `some`, which GCC makes a call */
                    if (i < some)
                        f_store(line + 8 * i, block[8 * v + i]);
            }
        }
    }
}
