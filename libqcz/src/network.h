/* The context network, over the 3x3 cells around a symbol. Twin: entropy/contexts.py. */
#ifndef NETWORK_H
#define NETWORK_H

#include "model.h"
#include "vector/wide.h"

enum { KNOWN = 16, PAST_EOB = -32, BATCH = 32, TOGETHER = WIDE / 2 };

/* Neighbours see the first four numbers of a cell, and only its own symbol sees the rest. */
typedef struct {
    int16_t number[8];
} Cell;

/* `count` symbols through one layer. A symbol's inputs lie in pairs, at `offsets` from its place.
 * As many symbols as there are registers for share each load of the weights. */
INLINE void layer(const int16_t *const places[], const ptrdiff_t *offsets, int inputs, int16_t *out,
    int outputs, int count, const int16_t *weights, const int32_t *bias)
{
    const int parts = outputs / WIDE, together = (ACCUMULATORS < 8 ? 4 : 8) / parts;
    for (int at = 0; at < count; at += together) {
        WideInts sums[TOGETHER][32 / WIDE];
        for (int s = 0; s < together; s++)
            for (int v = 0; v < parts; v++)
                sums[s][v] = wi_load(bias + WIDE * v);
        UNROLLED_BY_4
        for (int pair = 0; pair < inputs / 2; pair++)
            for (int v = 0; v < parts; v++) {
                WideInts some = wi_load(weights + 2 * pair * outputs + 2 * WIDE * v);
                for (int s = 0; s < together; s++)
                    sums[s][v]
                        = wi_pairs(sums[s][v], some, wi_all_pair(places[at + s] + offsets[pair]));
            }
        for (int s = 0; s < together; s++)
            for (int first = 0; first < outputs; first += 16)
                wi_narrow(out + (at + s) * outputs + first, sums[s] + first / WIDE, 6, 2047);
    }
}

INLINE void hidden_layers(const Network *network, int width, int pass, const int16_t *const cells[],
    ptrdiff_t pitch, int16_t *out, int count)
{
    static const ptrdiff_t IN_ORDER[16]
        = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    /* Two pairs from each of the 3x3 cells, of 8 numbers each, and then the centre's last two. */
    ptrdiff_t around[20] = {[18] = 4, 6};
    for (int pair = 0; pair < 18; pair++)
        around[pair] = 8 * ((pair / 6 - 1) * pitch + pair / 2 % 3 - 1) + 2 * (pair % 2);
    _Alignas(64) int16_t between[BATCH * 32];
    const int16_t *places[BATCH];
    for (int at = 0; at < count; at++)
        places[at] = between + at * width;
    layer(cells, around, 40, between, width, count, network->first,
        network->first_bias + width * pass);
    layer(places, IN_ORDER, width, out, 16, count, network->second, network->second_bias);
}

/* The outputs for up to BATCH cells of a grid. */
static void predict(const Network *network, int row, int half, const Cell *cells, ptrdiff_t pitch,
    const uint32_t *where, int count, int outputs[BATCH])
{
    _Alignas(64) int16_t second[BATCH][16];
    const int16_t *own[BATCH];
    int whole = (count + TOGETHER - 1) / TOGETHER * TOGETHER, pass = 2 * row + half;
    for (int at = 0; at < whole; at++)
        own[at] = (const int16_t *)(cells + where[least(at, count - 1)]);
    /* With the width as a constant, the sums stay in registers. */
    if (network->width == 16)
        hidden_layers(network, 16, pass, own, pitch, (int16_t *)second, whole);
    else
        hidden_layers(network, 32, pass, own, pitch, (int16_t *)second, whole);
    for (int at = 0; at < count; at++) {
        uint32_t sum = (uint32_t)network->last_bias[pass];
        for (int i = 0; i < 16; i++)
            sum += (uint32_t)(second[at][i] * network->last[i]);
        outputs[at] = (int32_t)sum >> 9;
    }
}

#endif
