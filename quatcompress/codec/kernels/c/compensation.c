/* Luma's aim, from chroma's errors. Twin: entropy/compensation.py. */
#include "call.h"

static inline float likely_error(float weight, float importance)
{
    float size = weight * weight * importance * (float)(1 / (1.4 * 1.4));
    return weight * (1 / (1 + size * size));
}

static inline float known_error(float weight, int level)
{
    return (weight - (float)level) * (float)(2 - (level != 0)) * 0.5f;
}

static Status compensate(Call *call)
{
    int64_t count = take_number(call, 1, MOST_PATCHES);
    int group_count = (int)take_number(call, 1, MAPS);
    float *weights = OUTPUT(float, MAPS *count);
    const float *importance = INPUT(float, group_count *count);
    const uint8_t *groups = take_indices(call, MAPS, group_count);
    const uint8_t *maps = take_indices(call, MAPS, MAPS);
    const float *luma = INPUT(float, 63 * count), *leaks = INPUT(float, group_count *count);
    bool searched = take_number(call, 0, 1);
    const int16_t *levels = INPUT(int16_t, searched ? MAPS * count : 0);
    if (refused(call))
        return BAD_CALL;

    for (int k = 0; k < 63; k++) {
        float *aim = weights + maps[k] * count;
        memcpy(aim, luma + k * count, (size_t)count * sizeof *aim);
        for (int channel = 1; channel < 3; channel++) {
            int map = maps[63 * channel + k];
            int64_t own = map * count, group = groups[map] * count;
            if (searched)
                for (ptrdiff_t at = 0; at < count; at++)
                    aim[at] += leaks[group + at] * known_error(weights[own + at], levels[own + at]);
            else
                for (ptrdiff_t at = 0; at < count; at++)
                    aim[at] += leaks[group + at]
                        * likely_error(weights[own + at], importance[group + at]);
        }
    }
    return DONE;
}
