/* vector.h in NEON. */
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
EACH_HALF(f_max, vmaxnmq_f32)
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

#include "shuffles.h"
