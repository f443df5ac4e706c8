/* The scans over the symbols, as a writer calls them. */
#include "call.h"

/* Room for a writer's codes, and for how many it has made. */
typedef struct {
    Coder coder;
    int64_t *count;
} Writer;

static Writer take_writer(Call *call)
{
    Writer writer = {.coder.length = take_number(call, 0, INT64_C(1) << 40)};
    writer.coder.codes = OUTPUT(uint32_t, writer.coder.length);
    writer.count = OUTPUT(int64_t, 1);
    return writer;
}

static void *take_scratch(Call *call, size_t size)
{
    return OUTPUT(uint64_t, (int64_t)size / 8 + 1);
}

static Status finish_writer(const Writer *writer)
{
    *writer->count = writer->coder.position;
    return overrun(&writer->coder) ? BAD_CALL : DONE;
}

static Status call_scan_dc(Call *call)
{
    Writer writer = take_writer(call);
    const Model *model = INPUT(Model, 1);
    ptrdiff_t rows, columns;
    int64_t count = take_grid(call, &rows, &columns);
    int channels = (int)take_number(call, 1, 3);
    uint8_t *symbols = OUTPUT(uint8_t, channels * count),
            *contexts = OUTPUT(uint8_t, channels * count);
    void *scratch = take_scratch(call, dc_scratch_size(rows, columns));
    if (refused(call))
        return BAD_CALL;
    for (int64_t at = 0; at < channels * count; at++)
        if (symbols[at] >= ALPHABET)
            return BAD_CALL;

    scan_dc(&writer.coder, model, rows, columns, channels, symbols, contexts, scratch);
    return finish_writer(&writer);
}

static Status call_scan_ac(Call *call)
{
    Writer writer = take_writer(call);
    const Model *model = INPUT(Model, 1);
    AcSymbols symbols;
    int64_t blocks = take_grid(call, &symbols.rows, &symbols.columns);
    symbols.side_info = INPUT(uint8_t, SIDE_PLANES * blocks);
    symbols.offset_codes = OUTPUT(uint8_t, SUBBANDS);
    symbols.magnitudes = OUTPUT(uint8_t, SUBBANDS * blocks);
    symbols.eob = INPUT(uint8_t, blocks);
    symbols.contexts = OUTPUT(uint8_t, ROWS * blocks);
    void *scratch = take_scratch(call, ac_scratch_size(symbols.rows, symbols.columns));
    if (refused(call))
        return BAD_CALL;

    scan_ac(&writer.coder, model, symbols, scratch);
    return finish_writer(&writer);
}

static Status call_scan_hierarchy(Call *call)
{
    Writer writer = take_writer(call);
    ptrdiff_t rows, columns;
    int64_t count = take_grid(call, &rows, &columns);
    int classes = (int)take_number(call, AQ_MAP, MOST_CLASSES);
    uint8_t *values = OUTPUT(uint8_t, count);
    const uint8_t *active = INPUT(uint8_t, count);
    void *scratch = take_scratch(call, hierarchy_scratch_size((ptrdiff_t)count));
    if (refused(call) || classes == 1)
        return BAD_CALL;

    scan_hierarchy(&writer.coder, rows, columns, classes, values, active, scratch);
    return finish_writer(&writer);
}
