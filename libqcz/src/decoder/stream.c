/* Reading a coded stream: its rANS lanes, and then its raw bits.
 * Twins: entropy/rans.py and raw_bits.py. */
#include "../coder.h"
#include "decoder.h"

enum { STATE_BITS = 24, MOST_LANES = 65535 };

typedef struct {
    Coder coder;
    uint8_t *raw; /* with eight spare bytes at its end */
    uint64_t position, length; /* in bits. Past the end it goes on counting, and gives zeros */
    bool in_symbols;
    double *spent, unread; /* a breakdown's bits, or NULL; and those left at the last mark */
} Stream;

/* At most 56. */
INLINE uint64_t take_bits(Stream *stream, int count)
{
    uint64_t position = stream->position, bits = 0;
    stream->position += (uint64_t)count;
    if (stream->position > stream->length)
        return 0;
    for (int byte = 0; byte < 8; byte++)
        bits |= (uint64_t)stream->raw[position / 8 + (uint64_t)byte] << 8 * byte;
    return bits >> position % 8 & ((UINT64_C(1) << count) - 1);
}

/* Counts what has been read since the last mark toward a part of the breakdown. */
static void mark(Stream *stream, int part)
{
    const Coder *coder = &stream->coder;
    if (!stream->spent)
        return;
    double left = 16.0 * (double)(coder->length - coder->position) + (double)stream->length
        - (double)stream->position;
    for (ptrdiff_t lane = 0; lane < coder->lanes && stream->in_symbols; lane++)
        left += log_2((double)coder->states[lane]);
    stream->spent[part] += stream->unread > left ? stream->unread - left : 0;
    stream->unread = left;
}

/* `fewest_lanes` ties a stream's length to the size that it claims, and so bounds the work. */
static QczResult open_stream(
    Stream *stream, Bytes bytes, ptrdiff_t fewest_lanes, double *spent, Arena *arena)
{
    ptrdiff_t lanes = (ptrdiff_t)take_unsigned(&bytes, 2);
    Bytes words = take_bytes(&bytes, 2 * (uint64_t)take_unsigned(&bytes, 4));
    if (bytes.overrun || lanes < clamp(fewest_lanes, 1, MOST_LANES)
        || (size_t)(3 * lanes) > bytes.size)
        return DAMAGED("its coded stream is too short for its dimensions");
    uint64_t *states = allocate(arena, (size_t)lanes * sizeof *states);
    *stream = (Stream){{.lanes = lanes,
                           .length = (ptrdiff_t)(words.size / 2),
                           .states = states,
                           .words = words.data},
        allocate_zeros(arena, bytes.size + 8), 0, 8 * (uint64_t)bytes.size, true, spent, 0};
    if (!states || !stream->raw)
        return NO_MEMORY;
    memcpy(stream->raw, bytes.data, bytes.size);
    for (ptrdiff_t lane = 0; lane < lanes; lane++)
        states[lane] = STATE_BITS + take_bits(stream, 4);
    for (ptrdiff_t lane = 0; lane < lanes; lane++)
        states[lane] = UINT64_C(1) << states[lane] | take_bits(stream, (int)states[lane]);
    mark(stream, 0); /* which counts nothing, and sets `unread` */
    return stream->position > stream->length ? DAMAGED("its raw bits end early") : SOUND;
}

/* The final states carry the first raw bits. They go where the initial states were read from. */
static QczResult end_symbols(Stream *stream)
{
    const Coder *coder = &stream->coder;
    if (overrun(coder))
        return DAMAGED("its coded stream ends early");
    bool ended = coder->position == coder->length;
    stream->position -= STATE_BITS * (uint64_t)coder->lanes, stream->in_symbols = false;
    uint64_t at = stream->position;
    for (ptrdiff_t lane = 0; lane < coder->lanes; lane++) {
        ended &= coder->states[lane] >> STATE_BITS == 1;
        for (int bit = 0; bit < STATE_BITS; bit++, at++) {
            uint8_t *byte = stream->raw + at / 8;
            *byte = (uint8_t)((*byte & ~(1 << at % 8))
                | (int)(coder->states[lane] >> bit & 1) << at % 8);
        }
    }
    return ended ? SOUND : DAMAGED("its coded stream does not end where it should");
}

/* Checks that the stream held what was read, and nothing more. */
static QczResult close_stream(Stream *stream)
{
    if (stream->position > stream->length)
        return DAMAGED("its raw bits end early");
    while (stream->position < stream->length)
        if (take_bits(stream, 1))
            return DAMAGED("its coded stream has bits left over");
    return SOUND;
}

INLINE int32_t take_magnitude(Stream *stream, int symbol)
{
    int width = extra_bits(symbol);
    return width ? 2 << width | (int32_t)take_bits(stream, width) << 1 | symbol % 2 : symbol;
}

/* Completes one row of magnitude symbols with raw bits: first the signs, and then the extra bits.
 */
static void take_signed_values(
    Stream *stream, const uint8_t *symbols, ptrdiff_t count, int32_t *values)
{
    Stream signs = *stream;
    for (ptrdiff_t at = 0; at < count; at++)
        stream->position += symbols[at] != 0;
    for (ptrdiff_t at = 0; at < count; at++)
        values[at] = (1 - 2 * (int32_t)take_bits(&signs, symbols[at] != 0))
            * take_magnitude(stream, symbols[at]);
}

/* Likewise for one subband's magnitudes. `quantised` starts as zeros, and `places` is scratch. */
static QczResult take_quantised(Stream *stream, const uint8_t *magnitudes, ptrdiff_t count,
    int16_t *quantised, uint32_t *places)
{
    ptrdiff_t found = find_nonzero(magnitudes, count, places);
    Stream signs = *stream;
    stream->position += (uint64_t)found;
    for (ptrdiff_t i = 0; i < found; i++) {
        int magnitude = magnitudes[places[i]], index = take_magnitude(stream, (magnitude + 1) / 2);
        if (index > LARGEST_INDEX)
            return DAMAGED("a coefficient is out of range");
        quantised[places[i]]
            = (int16_t)((1 - 2 * (int)take_bits(&signs, 1)) * (2 * index - magnitude % 2));
    }
    return SOUND;
}
