/* Eight floats or eight 32-bit integers at a time, in the instructions that the build has chosen.
 *
 * `i_pairs(sum, a, b)` reads each 32-bit lane of a and b as two int16, and adds their two products
 * to that lane of the sum. `i_narrow` shifts right, clamps, and stores eight int16.
 * `f_transpose_pairs` transposes 4x4 pairs of floats. `f_pick` gives the lanes that are
 * named, and `f_below` a bit for each lane in which a is less than b. `f_max` gives its second
 * argument if the first is NaN. `f_store_pixels` interleaves bytes, as RGB or as opaque RGBA.
 */
#ifndef VECTOR_H
#define VECTOR_H

#include "../format.h"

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
#include "avx2.h"
#elif defined(USE_NEON)
#include "neon.h"
#elif defined(USE_WASM)
#include "wasm.h"
#else
#include "plain.h"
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
