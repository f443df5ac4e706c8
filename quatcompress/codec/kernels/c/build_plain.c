/* The kernels in plain C, for any processor. */
#include "kernels.h"

const Kernel *plain_kernels(void) { return KERNELS; }
