/* All the code that has a build for each set of instructions, in those that the including file has
 * chosen. The encoder's kernels are part of it only if QCZ_ENCODER is defined. */
#include "planes.c"
#include "ac.c"
#include "blocks.c"
#include "dc.c"
#include "filter.c"
#include "hierarchy.c"
#include "wavelet.c"

#include "decoder/stream.c"
#include "decoder/block_layout.c"
#include "decoder/whole_layout.c"

#ifdef QCZ_ENCODER
#include "encoder/kernels.c"
#else
#define KERNELS NULL
#endif

static const Build BUILD = {BUILD_NAME, decode_blocks, decode_whole, KERNELS};
