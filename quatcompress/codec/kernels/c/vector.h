/* Eight floats or eight 32-bit integers at a time, in AVX2, NEON or plain C.
 *
 * `i_pairs(sum, a, b)` reads each 32-bit lane of a and b as two int16, and adds their two products
 * to that lane of the sum. `i_narrow` shifts right, clamps, and stores eight int16.
 * `f_load_pairs` takes two floats from each of four places. `f_pick` gives the lanes that are
 * named, and `f_below` a bit for each lane in which a is less than b.
 */
#ifndef VECTOR_H
#define VECTOR_H

#include "call.h"

#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#define NOT_UNROLLED _Pragma("GCC unroll 1") /* where unrolling would spill the registers */
#define UNROLLED_BY_4 _Pragma("GCC unroll 4")
#define PREFETCH __builtin_prefetch
#else
#define INLINE static inline
#define UNROLLED_BY_4
#define PREFETCH(address) ((void)(address))
#define NOT_UNROLLED
#endif

#if defined(USE_AVX2)

typedef __m256 Floats;
/* Not __m256i, whose lanes are 64 bits: GCC would copy every sum in a loop to change its type. */
typedef uint32_t Ints __attribute__((vector_size(32)));
#define f_load _mm256_loadu_ps
#define f_store _mm256_storeu_ps
#define f_all _mm256_set1_ps
#define f_add _mm256_add_ps
#define f_sub _mm256_sub_ps
#define f_mul _mm256_mul_ps
#define f_max _mm256_max_ps
#define f_min _mm256_min_ps
#define f_madd _mm256_fmadd_ps
INLINE Ints i_all(int32_t value) { return (Ints)_mm256_set1_epi32(value); }
INLINE Ints i_load(const void *from) { return (Ints)_mm256_loadu_si256((const __m256i *)from); }
INLINE Ints i_pairs(Ints sum, Ints a, Ints b)
{
    return sum + (Ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}
INLINE void i_narrow(int16_t *to, Ints a, int shift, int16_t low, int16_t high)
{
    __m256i all = _mm256_srai_epi32((__m256i)a, shift);
    __m128i packed = _mm_packs_epi32(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
    packed = _mm_min_epi16(_mm_max_epi16(packed, _mm_set1_epi16(low)), _mm_set1_epi16(high));
    _mm_storeu_si128((__m128i *)to, packed);
}
INLINE Floats f_load_pairs(const float *from, ptrdiff_t stride)
{
    __m128 halves[2];
    for (int i = 0; i < 2; i++, from += 2 * stride) {
        __m128 first = _mm_castsi128_ps(_mm_loadl_epi64((const __m128i *)from));
        halves[i] = _mm_loadh_pi(first, (const __m64 *)(from + stride));
    }
    return _mm256_set_m128(halves[1], halves[0]);
}
INLINE Floats f_pick(Floats a, const int32_t lanes[8])
{
    return _mm256_permutevar8x32_ps(a, (__m256i)i_load(lanes));
}
INLINE uint8_t f_below(Floats a, Floats b)
{
    return (uint8_t)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
INLINE void f_transpose(Floats rows[8])
{
    Floats a[8], b[8];
    for (int i = 0; i < 8; i += 2)
        a[i] = _mm256_unpacklo_ps(rows[i], rows[i + 1]),
        a[i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 1]);
    for (int i = 0; i < 8; i += 2) {
        int from = i / 4 * 4 + i / 2 % 2;
        b[i] = _mm256_shuffle_ps(a[from], a[from + 2], 0x44);
        b[i + 1] = _mm256_shuffle_ps(a[from], a[from + 2], 0xEE);
    }
    for (int i = 0; i < 4; i++) {
        rows[i] = _mm256_permute2f128_ps(b[i], b[i + 4], 0x20);
        rows[i + 4] = _mm256_permute2f128_ps(b[i], b[i + 4], 0x31);
    }
}

#elif defined(USE_NEON)

typedef struct {
    float32x4_t low, high;
} Floats;
typedef struct {
    int32x4_t low, high;
} Ints;
#define EACH_HALF(name, operation)                                                                 \
    INLINE Floats name(Floats a, Floats b)                                                         \
    {                                                                                              \
        return (Floats){operation(a.low, b.low), operation(a.high, b.high)};                       \
    }
EACH_HALF(f_add, vaddq_f32)
EACH_HALF(f_sub, vsubq_f32)
EACH_HALF(f_mul, vmulq_f32)
EACH_HALF(f_max, vmaxq_f32)
EACH_HALF(f_min, vminq_f32)
INLINE Floats f_load(const float *from) { return (Floats){vld1q_f32(from), vld1q_f32(from + 4)}; }
INLINE void f_store(float *to, Floats a) { vst1q_f32(to, a.low), vst1q_f32(to + 4, a.high); }
INLINE Floats f_all(float value) { return (Floats){vdupq_n_f32(value), vdupq_n_f32(value)}; }
INLINE Floats f_madd(Floats a, Floats b, Floats sum)
{
    return (Floats){vfmaq_f32(sum.low, a.low, b.low), vfmaq_f32(sum.high, a.high, b.high)};
}
INLINE Ints i_all(int32_t value) { return (Ints){vdupq_n_s32(value), vdupq_n_s32(value)}; }
INLINE Ints i_load(const void *from)
{
    const uint8_t *bytes = from;
    return (Ints){
        vreinterpretq_s32_u8(vld1q_u8(bytes)), vreinterpretq_s32_u8(vld1q_u8(bytes + 16))};
}
INLINE int32x4_t half_pairs(int32x4_t sum, int32x4_t a, int32x4_t b)
{
    int16x8_t x = vreinterpretq_s16_s32(a), y = vreinterpretq_s16_s32(b);
    int32x4_t first = vmull_s16(vget_low_s16(x), vget_low_s16(y));
    return vaddq_s32(sum, vpaddq_s32(first, vmull_high_s16(x, y)));
}
INLINE Ints i_pairs(Ints sum, Ints a, Ints b)
{
    return (Ints){half_pairs(sum.low, a.low, b.low), half_pairs(sum.high, a.high, b.high)};
}
INLINE void i_narrow(int16_t *to, Ints a, int shift, int16_t low, int16_t high)
{
    int32x4_t by = vdupq_n_s32(-shift);
    int16x8_t packed = vqmovn_high_s32(vqmovn_s32(vshlq_s32(a.low, by)), vshlq_s32(a.high, by));
    vst1q_s16(to, vminq_s16(vmaxq_s16(packed, vdupq_n_s16(low)), vdupq_n_s16(high)));
}

#else

typedef struct {
    float lane[8];
} Floats;
typedef union {
    uint32_t lane[8];
    int16_t half[16];
} Ints;
#define EACH_LANE(name, expression)                                                                \
    INLINE Floats name(Floats x, Floats y)                                                         \
    {                                                                                              \
        for (int i = 0; i < 8; i++) {                                                              \
            float a = x.lane[i], b = y.lane[i];                                                    \
            x.lane[i] = expression;                                                                \
        }                                                                                          \
        return x;                                                                                  \
    }
EACH_LANE(f_add, a + b)
EACH_LANE(f_sub, a - b)
EACH_LANE(f_mul, a *b)
EACH_LANE(f_max, a > b ? a : b)
EACH_LANE(f_min, a < b ? a : b)
INLINE Floats f_load(const float *from)
{
    Floats a;
    memcpy(&a, from, sizeof a);
    return a;
}
INLINE void f_store(float *to, Floats a) { memcpy(to, &a, sizeof a); }
INLINE Floats f_all(float v) { return (Floats){{v, v, v, v, v, v, v, v}}; }
INLINE Floats f_madd(Floats a, Floats b, Floats sum) { return f_add(f_mul(a, b), sum); }
INLINE Ints i_load(const void *from)
{
    Ints a;
    memcpy(&a, from, sizeof a);
    return a;
}
INLINE Ints i_all(int32_t value)
{
    uint32_t v = (uint32_t)value;
    return (Ints){{v, v, v, v, v, v, v, v}};
}
INLINE Ints i_pairs(Ints sum, Ints a, Ints b)
{
    for (int i = 0; i < 8; i++)
        sum.lane[i] += (uint32_t)(a.half[2 * i] * b.half[2 * i])
            + (uint32_t)(a.half[2 * i + 1] * b.half[2 * i + 1]);
    return sum;
}
INLINE void i_narrow(int16_t *to, Ints a, int shift, int16_t low, int16_t high)
{
    for (int i = 0; i < 8; i++)
        to[i] = (int16_t)clamp((int32_t)a.lane[i] >> shift, low, high);
}

#endif

#ifndef USE_AVX2
INLINE Floats f_load_pairs(const float *from, ptrdiff_t stride)
{
    float lanes[8];
    for (int i = 0; i < 4; i++)
        memcpy(lanes + 2 * i, from + i * stride, 2 * sizeof *from);
    return f_load(lanes);
}
INLINE Floats f_pick(Floats a, const int32_t lanes[8])
{
    float before[8], after[8];
    f_store(before, a);
    for (int i = 0; i < 8; i++)
        after[i] = before[lanes[i]];
    return f_load(after);
}
INLINE uint8_t f_below(Floats a, Floats b)
{
    float left[8], right[8];
    unsigned bits = 0;
    f_store(left, a), f_store(right, b);
    for (int i = 0; i < 8; i++)
        bits |= (unsigned)(left[i] < right[i]) << i;
    return (uint8_t)bits;
}
INLINE void f_transpose(Floats rows[8])
{
    float before[8][8], after[8][8];
    memcpy(before, rows, sizeof before);
    for (int i = 0; i < 64; i++)
        after[i / 8][i % 8] = before[i % 8][i / 8];
    memcpy(rows, after, sizeof after);
}
#endif

/* The same two int16 in every lane. */
INLINE Ints i_all_pair(const void *pair)
{
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return i_all(both);
}

/* For the end of a row: only the first `count` lanes touch memory. */
INLINE Floats f_load_some(const float *from, ptrdiff_t count)
{
    if (count >= 8)
        return f_load(from);
    float lanes[8] = {1, 1, 1, 1, 1, 1, 1, 1};
    memcpy(lanes, from, (size_t)count * sizeof *from);
    return f_load(lanes);
}

INLINE void f_store_some(float *to, Floats a, ptrdiff_t count)
{
    if (count >= 8) {
        f_store(to, a);
        return;
    }
    float lanes[8];
    f_store(lanes, a);
    memcpy(to, lanes, (size_t)count * sizeof *to);
}

#endif
