/* rANS encoding: a writer's codes, last first, into the lanes' states. Twin: entropy/rans.py. */
#include "call.h"

static Status rans_encode(Call *call)
{
    ptrdiff_t count = take_number(call, 0, INT64_C(1) << 40);
    const uint32_t *codes = INPUT(uint32_t, count);
    ptrdiff_t lanes = take_number(call, 1, 65535);
    uint64_t *states = OUTPUT(uint64_t, lanes);
    uint16_t *words = OUTPUT(uint16_t, count); /* filled from the end; a code gives at most one */
    int64_t *first_word = OUTPUT(int64_t, 1);
    if (refused(call))
        return BAD_CALL;

    ptrdiff_t word = count;
    for (ptrdiff_t end = count, start; end > 0; end = start - 1) {
        for (start = end; start > 0 && codes[start - 1] & 65535;)
            start--;
        ptrdiff_t lane = (end - start) % lanes;
        for (ptrdiff_t at = end - 1; at >= start; at--) {
            lane = (lane ? lane : lanes) - 1;
            uint64_t state = states[lane], frequency = codes[at] & 65535;
            if (state >= frequency << 24) {
                words[--word] = (uint16_t)state;
                state >>= 16;
            }
            states[lane] = (state / frequency << 16) + state % frequency + (codes[at] >> 16);
        }
    }
    *first_word = word;
    return DONE;
}
