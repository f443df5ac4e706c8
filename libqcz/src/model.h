/* A trained model, laid out for the kernels. decoder/model.c fills it from a model file. */
#ifndef MODEL_H
#define MODEL_H

#include "format.h"

enum { SOURCES = SUBBANDS + SIDE_PLANES / 2, MOST_LAYERS = 4, FILTER_CHANNELS = 16 };

/* A context network. Weights are [input / 2][output][input % 2]. Biases are by row and half. */
typedef struct {
    int16_t first[40 * 32], second[32 * 16];
    int32_t second_bias[16], first_bias[ROWS * 2 * 32], last_bias[ROWS * 2];
    int16_t last[16];
    int32_t width; /* the first layer's outputs: 16 or 32 */
    int32_t padding[15]; /* to a whole cache line */
} Network;

/* The arrays that vectors load come first, and are whole cache lines. */
typedef struct QczModel {
    float kernels[MOST_LAYERS][36][FILTER_CHANNELS][FILTER_CHANNELS]; /* [input][output] */
    float biases[MOST_LAYERS][4][4][FILTER_CHANNELS]; /* by a cell's place in its block */
    int16_t mixing[ROWS * SOURCES
        * 16]; /* [row][source][number][2]: a subband and 0, or two side planes */
    Network dc, ac;
    float slopes[64 * 24]; /* the AC prediction */
    float inverse_dct[64], postfilter[64]; /* the same in every model; the second is by columns */
    uint32_t dc_prior[CONTEXTS * ALPHABET], ac_prior[3 * CONTEXTS * ALPHABET],
        eob_prior[CONTEXTS * 2];
    uint8_t subbands[SUBBANDS]; /* of each channel and frequency */
    uint8_t kinds[SUBBANDS]; /* of each subband: 0 for coarse luma, 1 for fine luma, 2 for chroma */
    int32_t number, layers; /* the filter has 2 or 4 */
} Model;

#endif
