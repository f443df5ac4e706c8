/* Quantised coefficients to their magnitudes and raw bits, one bit to a byte.
 * Twin: entropy/raw_bits.py. */
#include "call.h"

static Status split_quantised(Call *call)
{
    ptrdiff_t count = take_number(call, 1, MOST_BLOCKS);
    const int16_t *quantised = INPUT(int16_t, (int64_t)SUBBANDS * count);
    uint8_t *magnitudes = OUTPUT(uint8_t, (int64_t)SUBBANDS * count);
    uint8_t *bits = OUTPUT(uint8_t, (int64_t)SUBBANDS * count * 14);
    int64_t *bit_count = OUTPUT(int64_t, 1);
    uint32_t *places = OUTPUT(uint32_t, count);
    if (refused(call))
        return BAD_CALL;

    uint8_t *bit = bits;
    for (int subband = 0; subband < SUBBANDS; subband++, quantised += count, magnitudes += count) {
        for (ptrdiff_t at = 0; at < count; at++)
            magnitudes[at] = quantised[at] != 0;
        ptrdiff_t found = find_nonzero(magnitudes, count, places);
        uint8_t *signs = bit;
        bit += found;
        for (ptrdiff_t i = 0; i < found; i++) {
            int value = quantised[places[i]], size = value < 0 ? -value : value;
            int index = (size + 1) / 2, symbol = symbol_of(index);
            magnitudes[places[i]] = (uint8_t)(2 * symbol - size % 2);
            signs[i] = value < 0;
            for (int place = 1; place <= extra_bits(symbol); place++)
                *bit++ = index >> place & 1;
        }
    }
    *bit_count = bit - bits;
    return DONE;
}
