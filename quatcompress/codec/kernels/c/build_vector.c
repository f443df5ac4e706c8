/* The kernels in vector instructions. No compiler flag enables those, so nothing outside this
 * file uses them, and nothing in it runs before the processor has been asked. */
#include "call.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>
#define USE_AVX2
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#include "kernels.h"
#pragma clang attribute pop
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#include "kernels.h"
#pragma GCC pop_options
#endif

const Kernel *vector_kernels(const char **instructions)
{
    *instructions = "avx2";
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? KERNELS : NULL;
}

#elif defined(__aarch64__) && !defined(__AARCH64EB__)

#include <arm_neon.h>
#define USE_NEON
#include "kernels.h"

const Kernel *vector_kernels(const char **instructions)
{
    *instructions = "neon"; /* which every 64-bit ARM has */
    return KERNELS;
}

#else

const Kernel *vector_kernels(const char **instructions)
{
    *instructions = "";
    return NULL;
}

#endif
