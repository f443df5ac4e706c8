/* In place of build_avx512.c: the same build, with SIMDe doing its AVX-512 instructions in AVX2. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#include "decoder/decoder.h"

#define USE_AVX2
#define USE_AVX512
#define BUILD_NAME "emulated avx512"
#include "build.h"

const Build *qcz_avx512_build(void) { return &BUILD; }
