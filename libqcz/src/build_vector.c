/* The build in vector instructions. No compiler flag enables AVX2, so nothing outside this file
 * uses it, and nothing in it runs before the processor has been asked. */
#include "decoder/decoder.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>
#define USE_AVX2
#define BUILD_NAME "avx2"
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#include "build.h"
#pragma clang attribute pop
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#include "build.h"
#pragma GCC pop_options
#endif

const Build *qcz_vector_build(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &BUILD : NULL;
}

#elif defined(__aarch64__) && !defined(__AARCH64EB__)

#include <arm_neon.h>
#define USE_NEON
#define BUILD_NAME "neon"
#include "build.h"

const Build *qcz_vector_build(void) { return &BUILD; } /* every 64-bit ARM has NEON */

#elif defined(__wasm_simd128__)

#include <wasm_simd128.h>
#define USE_WASM
#define BUILD_NAME "wasm"
#include "build.h"

const Build *qcz_vector_build(void) { return &BUILD; }

#else

const Build *qcz_vector_build(void) { return NULL; }

#endif
