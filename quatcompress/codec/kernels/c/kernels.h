/* Every kernel, in the instructions that the including file has chosen. */
#include "compensation.c"
#include "filter.c"
#include "hierarchy.c"
#include "levels.c"
#include "means.c"
#include "patches.c"
#include "planes.c"
#include "push.c"
#include "search.c"
#include "weights.c"

static const Kernel KERNELS[] = {
    {"compensate", compensate},
    {"cosines", cosines},
    {"expand", expand},
    {"join_levels", join_levels},
    {"lap", lap},
    {"project", project},
    {"push", push},
    {"restore", restore},
    {"scan_hierarchy", scan_hierarchy},
    {"scan_means", scan_means},
    {"scan_weights", scan_weights},
    {"search", search},
    {"split_levels", split_levels},
    {"to_pixels", to_pixels},
    {"to_planes", to_planes},
    {NULL, NULL},
};
