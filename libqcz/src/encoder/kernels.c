/* The kernels that the encoder calls from Python. kernels/compiled.py has the other end. */
#include "analysis.c"
#include "luma_compensation.c"
#include "rans_encode.c"
#include "raw_bits.c"
#include "scans.c"
#include "synthesis.c"
#include "trellis.c"

static const Kernel KERNELS[] = {
    {"compensate", compensate},
    {"decode_dc", call_decode_dc},
    {"forward_dct", forward_dct},
    {"lap", call_lap},
    {"normalise_ac", normalise_ac},
    {"rans_encode", rans_encode},
    {"reconstruct", call_reconstruct},
    {"restore", call_restore},
    {"scan_ac", call_scan_ac},
    {"scan_dc", call_scan_dc},
    {"scan_hierarchy", call_scan_hierarchy},
    {"split_quantised", split_quantised},
    {"to_pixels", call_to_pixels},
    {"to_planes", to_planes},
    {"trellis_search", trellis_search},
    {NULL, NULL},
};
