/* The build in plain C, for any processor. */
#define BUILD_NAME "c"
#include "build.h"

const Build *qcz_plain_build(void) { return &BUILD; }
