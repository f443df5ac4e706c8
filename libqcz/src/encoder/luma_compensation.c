/* Luma's target, from chroma's errors. Twin: kernels/luma_compensation.py. */
#include "call.h"

static inline float likely_error(float coefficient, float distortion_weights)
{
    float size = coefficient * coefficient * distortion_weights * (float)(1 / (1.4 * 1.4));
    return coefficient * (1 / (1 + size * size));
}

static inline float known_error(float coefficient, int value)
{
    return (coefficient - (float)value) * (float)(2 - (value != 0)) * 0.5f;
}

static Status compensate(Call *call)
{
    int64_t count = take_number(call, 1, MOST_BLOCKS);
    int group_count = (int)take_number(call, 1, SUBBANDS);
    float *ac = OUTPUT(float, SUBBANDS *count);
    const float *distortion_weights = INPUT(float, group_count *count);
    const uint8_t *groups = take_indices(call, SUBBANDS, group_count);
    const uint8_t *subbands = take_indices(call, SUBBANDS, SUBBANDS);
    const float *luma = INPUT(float, 63 * count),
                *luma_equivalents = INPUT(float, group_count *count);
    bool searched = take_number(call, 0, 1);
    const int16_t *quantised = INPUT(int16_t, searched ? SUBBANDS * count : 0);
    if (refused(call))
        return BAD_CALL;

    for (int k = 0; k < 63; k++) {
        float *target = ac + subbands[k] * count;
        memcpy(target, luma + k * count, (size_t)count * sizeof *target);
        for (int channel = 1; channel < 3; channel++) {
            int subband = subbands[63 * channel + k];
            int64_t own = subband * count, group = groups[subband] * count;
            if (searched)
                for (ptrdiff_t at = 0; at < count; at++)
                    target[at] += luma_equivalents[group + at]
                        * known_error(ac[own + at], quantised[own + at]);
            else
                for (ptrdiff_t at = 0; at < count; at++)
                    target[at] += luma_equivalents[group + at]
                        * likely_error(ac[own + at], distortion_weights[group + at]);
        }
    }
    return DONE;
}
