/* Adaptive tables, and one end of a coded stream. The twins are entropy/tables.py and rans.py. */
#ifndef CODER_H
#define CODER_H

#include "vector/vector.h"

typedef struct {
    int contexts, size;
    uint64_t counts[3 * CONTEXTS][ALPHABET];
    uint32_t starts[3 * CONTEXTS][ALPHABET + 1];
    bool changed[3 * CONTEXTS];
} Table;

static inline void adapt(Table *table)
{
    for (int context = 0; context < table->contexts; context++) {
        if (!table->changed[context])
            continue;
        table->changed[context] = false;
        const uint64_t *counts = table->counts[context];
        uint32_t *starts = table->starts[context];
        uint64_t total = 0, spare = 65536 - (uint64_t)table->size;
        for (int symbol = 0; symbol < table->size; symbol++)
            total += counts[symbol];
        /* From the top down, so that symbol 0 gets what is left. */
        starts[0] = 0, starts[table->size] = 65536;
        for (int symbol = table->size - 1; symbol > 0; symbol--) {
            uint64_t share = counts[symbol] ? counts[symbol] * spare / total : 0;
            starts[symbol] = starts[symbol + 1] - 1 - (uint32_t)share;
        }
    }
}

static inline void start_table(Table *table, const uint32_t *prior, int contexts, int size)
{
    table->contexts = contexts, table->size = size;
    for (int context = 0; context < contexts; context++) {
        table->starts[context][3] = 65536; /* for `code_symbol`, if there are two symbols */
        table->changed[context] = true;
        for (int symbol = 0; symbol < size; symbol++)
            table->counts[context][symbol] = *prior++;
    }
    adapt(table);
}

/* A reader has lanes and words. A writer has no lane, and notes a code for each symbol: its start
 * times 65536 plus its frequency, and 0 at the end of a pass. */
typedef struct {
    ptrdiff_t lanes, lane, length, position;
    uint64_t *states;
    const uint8_t *words;
    uint32_t *codes;
} Coder;

/* Past the end, a coder goes on counting but touches nothing, and `overrun` tells. */
static inline void note(Coder *coder, uint32_t code)
{
    if (coder->position < coder->length)
        coder->codes[coder->position] = code;
    coder->position++;
}

/* Writes `symbol`, which must be in the table, or reads one. Returns it either way. */
INLINE int code_symbol(Coder *coder, Table *table, ptrdiff_t context, int symbol)
{
    const uint32_t *starts = table->starts[context];
    if (coder->lanes) {
        uint64_t state = coder->states[coder->lane];
        uint32_t slot = state & 65535;
        /* The first few without a branch, which would often be mispredicted. */
        symbol = (slot >= starts[1]) + (slot >= starts[2]) + (slot >= starts[3]);
        while (slot >= starts[symbol + 1])
            symbol++;
        state = (starts[symbol + 1] - starts[symbol]) * (state >> 16) + slot - starts[symbol];
        if (state < 1 << 24) {
            state <<= 16;
            if (coder->position < coder->length)
                state |= (unsigned)(coder->words[2 * coder->position]
                    | coder->words[2 * coder->position + 1] << 8);
            coder->position++;
        }
        coder->states[coder->lane] = state;
        coder->lane = coder->lane + 1 < coder->lanes ? coder->lane + 1 : 0;
    } else {
        note(coder, starts[symbol] << 16 | (starts[symbol + 1] - starts[symbol]));
    }
    table->counts[context][symbol] += 128;
    table->changed[context] = true;
    return symbol;
}

static inline void end_pass(Coder *coder)
{
    coder->lane = 0;
    if (!coder->lanes)
        note(coder, 0);
}

static inline bool overrun(const Coder *coder) { return coder->position > coder->length; }

#endif
