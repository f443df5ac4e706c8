/* vector.h in plain C. */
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

#include "shuffles.h"
