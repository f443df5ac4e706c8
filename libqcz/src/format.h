/* The fixed numbers of the format. Twin: models/constants.py. */
#ifndef FORMAT_H
#define FORMAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    SUBBANDS = 189,
    BANDS = 15,
    ROWS = SUBBANDS + BANDS,
    CONTEXTS = 64,
    ALPHABET = 54,
    DIRECT = 16
};
enum { LARGEST_INDEX = 16383, MOST_BLOCKS = 1 << 28 };
enum { SIDE_PLANES = 6, AQ_INDICES = 32, MOST_CLASSES = 16, MOST_GIVENS = 4096 };

static inline ptrdiff_t least(ptrdiff_t a, ptrdiff_t b) { return a < b ? a : b; }

static inline ptrdiff_t clamp(ptrdiff_t value, ptrdiff_t low, ptrdiff_t high)
{
    return value < low ? low : value > high ? high : value;
}

static const uint8_t BAND_EDGES[]
    = {0, 3, 7, 12, 18, 25, 33, 42, 52, 64, 78, 95, 115, 138, 162, 189};
static const uint8_t NEXT_STATE[8][2]
    = {{0, 2}, {5, 7}, {1, 3}, {6, 4}, {2, 0}, {4, 6}, {3, 1}, {7, 5}};
static const int8_t OFFSETS[16] = {0, 0, -1, 1, -2, 2, -3, 3, -4, 4, -6, 6, -8, 8, -11, 11};
static const uint8_t STATE_GROUP[8] = {0, 2, 1, 2, 1, 2, 1, 2};

/* The next `size` bytes of some scratch space, in whole cache lines. */
static inline void *next_part(uint8_t *scratch, size_t *used, size_t size)
{
    size_t start = *used;
    *used += (size + 63) / 64 * 64;
    return scratch ? scratch + start : NULL;
}

static inline int wavelet_levels(ptrdiff_t rows, ptrdiff_t columns)
{
    int levels = 0;
    while ((rows - 1) >> levels || (columns - 1) >> levels)
        levels++;
    return levels;
}

/* What the inverse DCT divides each frequency by, so that lapped synthesis has unit norm. */
static const double DCT_GAINS[8]
    = {0.8968237, 0.8999015, 0.9417981, 0.9283324, 0.9338796, 0.9269797, 0.9377017, 0.9548700};

static inline bool any_present(const uint8_t *offset_codes, int band)
{
    bool found = false;
    for (int subband = BAND_EDGES[band]; subband < BAND_EDGES[band + 1]; subband++)
        found |= offset_codes[subband] != 0;
    return found;
}

/* How many bits of a magnitude, between its highest and its lowest, the symbol leaves out. */
static inline int extra_bits(int symbol) { return symbol < DIRECT ? 0 : (symbol - DIRECT) / 2 + 3; }

/* Compresses a magnitude, for the context network. */
static inline int feature(int magnitude) { return 256 * magnitude / (magnitude + 12); }

/* Lists the places of a subband's nonzero magnitudes, and returns how many there are. */
static inline ptrdiff_t find_nonzero(const uint8_t *subband, ptrdiff_t count, uint32_t *places)
{
    ptrdiff_t found = 0;
    for (ptrdiff_t first = 0; first < count; first += 8) {
        uint64_t eight = 1;
        if (first + 8 <= count)
            memcpy(&eight, subband + first, 8);
        for (ptrdiff_t at = first; eight && at < least(first + 8, count); at++) {
            places[found] = (uint32_t)at;
            found += subband[at] != 0;
        }
    }
    return found;
}

/* A large index's symbol gives its octave and its parity. */
static inline int symbol_of(int index)
{
    if (index < DIRECT)
        return index;
    int symbol = DIRECT + index % 2;
    for (; index >= 2 * DIRECT; index /= 2)
        symbol += 2;
    return symbol;
}

#endif
