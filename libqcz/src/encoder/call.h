/* How one of the encoder's kernels gets its arguments from Python.
 *
 * A call is a list of numbers and arrays. A kernel takes them in order, stating the range of each
 * number and the length of each array, and does nothing unless all of them are as stated. It
 * allocates nothing: the caller brings the outputs and the scratch space. So no call, whatever
 * its arguments hold, reaches outside them. kernels/compiled.py makes the calls.
 */
#ifndef CALL_H
#define CALL_H

#include "../format.h"
#include "../model.h"

typedef struct {
    void *data; /* NULL for a number */
    int64_t value; /* the number, or the array's length in bytes */
    bool writable;
} Argument;

typedef struct {
    const Argument *next, *end;
    bool refused;
} Call;

typedef enum { DONE, BAD_CALL } Status;

typedef struct Kernel {
    const char *name;
    Status (*run)(Call *);
} Kernel;

static inline ptrdiff_t take_number(Call *call, int64_t low, int64_t high)
{
    const Argument *given = call->next < call->end ? call->next++ : NULL;
    if (given && !given->data && given->value >= low && given->value <= high
        && given->value <= PTRDIFF_MAX)
        return (ptrdiff_t)given->value;
    call->refused = true;
    return (ptrdiff_t)low;
}

static inline void *take_array(Call *call, int64_t count, size_t size, bool written)
{
    const Argument *given = call->next < call->end ? call->next++ : NULL;
    size_t alignment = size % 8 ? size % 4 ? size % 2 ? 1 : 2 : 4 : 8;
    if (given && given->data && given->value / (int64_t)size >= count
        && (uintptr_t)given->data % alignment == 0 && (given->writable || !written))
        return given->data;
    call->refused = true;
    return NULL;
}

#define INPUT(type, count) ((const type *)take_array(call, count, sizeof(type), false))
#define OUTPUT(type, count) ((type *)take_array(call, count, sizeof(type), true))

/* Rows and columns of blocks, which gives their count. */
static inline int64_t take_grid(Call *call, ptrdiff_t *rows, ptrdiff_t *columns)
{
    *rows = take_number(call, 1, MOST_BLOCKS);
    *columns = take_number(call, 1, MOST_BLOCKS / *rows);
    return *rows * *columns;
}

/* An array of bytes that will be used as indices. */
static inline const uint8_t *take_indices(Call *call, int64_t count, int limit)
{
    const uint8_t *indices = INPUT(uint8_t, count);
    uint8_t highest = 0;
    for (int64_t at = 0; indices && at < count; at++)
        highest = indices[at] > highest ? indices[at] : highest;
    call->refused |= highest >= limit;
    return indices;
}

static inline bool refused(const Call *call) { return call->refused || call->next != call->end; }

#endif
