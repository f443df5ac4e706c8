/* Makes the encoder's recorded calls again, with the best build, and compares what they leave.
 * It needs no Python, so it can be built for another processor and run under an emulator. */
#include "calls.h"

static bool agrees(Head head, const void *found, const void *expected)
{
    if (head.kind == INTEGERS)
        return !memcmp(found, expected, (size_t)head.value);
    for (int64_t at = 0; head.kind == PIXELS && at < head.value; at++)
        if (abs(((const uint8_t *)found)[at] - ((const uint8_t *)expected)[at]) > 1)
            return false;
    for (int64_t at = 0; head.kind == FLOATS && at < head.value / 4; at++) {
        float a = ((const float *)found)[at], b = ((const float *)expected)[at];
        if (memcmp(&a, &b, sizeof a) && !((a - b) * (a - b) <= 1e-4f + 1e-8f * b * b))
            return false;
    }
    return true;
}

int main(int count, char **words)
{
    const Build *build = qcz_avx512_build() ? qcz_avx512_build() : qcz_vector_build();
    FILE *file = count == 2 ? fopen(words[1], "rb") : NULL;
    if (!build || !file)
        return 2;
    int passed = 0, failed = 0;
    for (Recorded call; read_call(file, &call);) {
        Argument arguments[48];
        for (int i = 0; i < call.count; i++)
            arguments[i] = (Argument){call.before[i], call.heads[i].value, true};
        bool same = run(build->kernels, &call, arguments) == DONE;
        for (int i = 0; i < call.count; i++)
            same &= agrees(call.heads[i], call.before[i], call.after[i]);
        if (!same)
            printf("%s differs\n", call.name);
        passed += same, failed += !same;
    }
    printf("%s: %d calls agree, %d differ\n", build->name, passed, failed);
    return failed || !passed;
}
