/* The widest vectors that the build has, for the two networks, which have 16 or 32 channels.
 * `w_` and `wi_` are vector.h's `f_` and `i_`, but `wi_narrow` stores 16 numbers, none below 0. */
#ifndef WIDE_H
#define WIDE_H

#include "vector.h"

#ifdef USE_AVX512

enum { WIDE = 16, ACCUMULATORS = 10 };
typedef __m512 Wide;
typedef int32_t WideInts __attribute__((vector_size(64))); /* see avx2.h's Ints */
#define w_load _mm512_loadu_ps
#define w_store _mm512_storeu_ps
#define w_all _mm512_set1_ps
#define w_add _mm512_add_ps
#define w_sub _mm512_sub_ps
#define w_max _mm512_max_ps
#define w_madd _mm512_fmadd_ps
INLINE WideInts wi_load(const void *from) { return (WideInts)_mm512_loadu_si512(from); }
INLINE WideInts wi_all_pair(const void *pair)
{
    int32_t both;
    memcpy(&both, pair, sizeof both);
    return (WideInts)_mm512_set1_epi32(both);
}
INLINE WideInts wi_pairs(WideInts sum, WideInts a, WideInts b)
{
    return (WideInts)_mm512_dpwssd_epi32((__m512i)sum, (__m512i)a, (__m512i)b);
}
INLINE void wi_narrow(int16_t *to, const WideInts a[1], int shift, int16_t high)
{
    __m256i packed = _mm512_cvtsepi32_epi16((__m512i)(a[0] >> shift));
    packed = _mm256_min_epi16(
        _mm256_max_epi16(packed, _mm256_setzero_si256()), _mm256_set1_epi16(high));
    _mm256_storeu_si256((__m256i *)to, packed);
}

#else

/* ACCUMULATORS is how many sums can stay in registers. WebAssembly's are half as wide. */
#ifdef USE_WASM
enum { WIDE = 8, ACCUMULATORS = 4 };
#else
enum { WIDE = 8, ACCUMULATORS = 10 };
#endif
typedef Floats Wide;
typedef Ints WideInts;
#define w_load f_load
#define w_store f_store
#define w_all f_all
#define w_add f_add
#define w_sub f_sub
#define w_max f_max
#define w_madd f_madd
#define wi_load i_load
#define wi_all_pair i_all_pair
#define wi_pairs i_pairs
INLINE void wi_narrow(int16_t *to, const Ints a[2], int shift, int16_t high)
{
#ifdef USE_AVX2
    __m256i packed = _mm256_packus_epi32(
        _mm256_srai_epi32((__m256i)a[0], shift), _mm256_srai_epi32((__m256i)a[1], shift));
    packed = _mm256_min_epu16(_mm256_permute4x64_epi64(packed, 0xD8), _mm256_set1_epi16(high));
    _mm256_storeu_si256((__m256i *)to, packed);
#else
    i_narrow(to, a[0], shift, 0, high), i_narrow(to + 8, a[1], shift, 0, high);
#endif
}

#endif
#endif
