/* The build in AVX-512, whose vectors hold all 16 of a network's channels. It decodes a photograph
 * in about three quarters of AVX2's time. As in build_vector.c, no compiler flag enables it. */
#include "decoder/decoder.h"

#if defined(__x86_64__) && (__GNUC__ >= 9 || __clang_major__ >= 11)

#include <immintrin.h>
#define USE_AVX2
#define USE_AVX512
#define BUILD_NAME "avx512"
#ifdef __clang__
#pragma clang attribute push(                                                                      \
    __attribute__((target("avx2,fma,avx512f,avx512vl,avx512bw,avx512vnni"))), apply_to = function)
#include "build.h"
#pragma clang attribute pop
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma,avx512f,avx512vl,avx512bw,avx512vnni")
#include "build.h"
#pragma GCC pop_options
#endif

const Build *qcz_avx512_build(void)
{
    bool able = qcz_vector_build() && __builtin_cpu_supports("avx512vl")
        && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vnni");
    return able ? &BUILD : NULL;
}

#else

const Build *qcz_avx512_build(void) { return NULL; }

#endif
