/* The block layout's coded streams: the DC layer, and the slices.
 * Twins: container/block_streams.py and entropy/side_info.py. */
#include "decoder.h"

static ptrdiff_t superblock_columns(const Blocks *b) { return (b->columns + 1) / 2; }

/* The AQ map, or the map of flat blocks. */
static QczResult read_map(Blocks *b, Stream *stream, int classes, uint8_t **map, Arena *scratch)
{
    ptrdiff_t rows = (b->rows + 1) / 2, columns = superblock_columns(b);
    void *space = allocate(scratch, hierarchy_scratch_size(rows * columns));
    if (!space || !(*map = allocate_zeros(&b->arena, (size_t)(rows * columns))))
        return NO_MEMORY;
    scan_hierarchy(&stream->coder, rows, columns, classes, *map, NULL, space);
    mark(stream, classes == AQ_MAP ? AQ_BITS : FLAT_BITS);
    return SOUND;
}

static QczResult read_dc_symbols(Blocks *b, Stream *stream, Arena *scratch)
{
    ptrdiff_t count = b->rows * b->columns;
    int channels = b->flags & COLOURED ? 3 : 1;
    Table *table = allocate(scratch, dc_scratch_size(b->rows, b->columns));
    if (!table || !(b->dc_symbols = allocate_zeros(&b->arena, 3 * (size_t)count)))
        return NO_MEMORY;
    uint32_t even[ALPHABET];
    for (int symbol = 0; symbol < ALPHABET; symbol++)
        even[symbol] = 1;
    start_table(table, even, 1, ALPHABET);
    for (int channel = 0; channel < channels; channel++)
        b->dc_symbols[channel * count] = (uint8_t)code_symbol(&stream->coder, table, 0, 0);
    end_pass(&stream->coder);
    scan_dc(&stream->coder, b->model, b->rows, b->columns, channels, b->dc_symbols, NULL, table);
    mark(stream, DC_BITS);
    return SOUND;
}

static QczResult complete_dc(Blocks *b, Stream *stream)
{
    int32_t *integers = allocate(&b->arena, (size_t)(3 * b->rows * b->columns) * sizeof *integers);
    if (!integers)
        return NO_MEMORY;
    take_signed_values(stream, b->dc_symbols, 3 * b->rows * b->columns, integers);
    b->coded_dc.integers = integers;
    mark(stream, DC_BITS);
    return SOUND;
}

static QczResult read_dc_layer(Blocks *b, Arena *scratch)
{
    Stream stream;
    Breakdown *breakdown = b->decoding->breakdown;
    TRY(open_stream(&stream, b->dc_layer, b->rows * b->columns / BLOCKS_PER_LANE,
        breakdown ? breakdown->bits : NULL, scratch));
    uint8_t *aq_map = NULL;
    if (b->flags & VARYING)
        TRY(read_map(b, &stream, AQ_MAP, &aq_map, scratch));
    b->coded_dc.aq_map = aq_map;
    if (b->flat_colours.size)
        TRY(read_map(b, &stream, (int)b->flat_colours.size / 3 + 1, &b->flat_map, scratch));
    TRY(read_dc_symbols(b, &stream, scratch));
    TRY(end_symbols(&stream));
    TRY(complete_dc(b, &stream));
    return close_stream(&stream);
}

/* `sums` is scratch space, for a row with a border of one in each of five planes. */
static void make_side_info(const Blocks *b, const Slice *slice, uint8_t *side_info, uint16_t *sums)
{
    ptrdiff_t count = b->rows * b->columns, columns = b->columns, pitch = columns + 2;
    uint16_t features[ALPHABET];
    for (int symbol = 0; symbol < ALPHABET; symbol++)
        features[symbol] = (uint16_t)feature(2 * symbol);
    for (ptrdiff_t y = slice->top; y < slice->top + slice->rows; y++, side_info += columns) {
        memset(sums, 0, 5 * (size_t)pitch * sizeof *sums);
        for (ptrdiff_t near = y ? y - 1 : 0; near < least(y + 2, b->rows); near++) {
            const uint8_t *symbols = b->dc_symbols + near * columns;
            for (ptrdiff_t x = 0, weight = near == y ? 2 : 1; x < columns; x++) {
                sums[(near % 2 * 2 + x % 2) * pitch + x + 1]
                    += (uint16_t)(weight * features[symbols[x]]);
                sums[4 * pitch + x + 1] += (uint16_t)(weight
                    * (features[symbols[count + x]] + features[symbols[2 * count + x]]));
            }
        }
        for (int plane = 0; plane < 5; plane++) {
            const uint16_t *own = sums + plane * pitch;
            uint8_t *to = side_info + plane * slice->rows * columns;
            for (ptrdiff_t x = 0; x < columns; x++)
                to[x] = (uint8_t)((own[x] + 2 * own[x + 1] + own[x + 2]) >> (plane < 4 ? 2 : 5));
        }
        const uint8_t *aq_map = b->coded_dc.aq_map;
        for (ptrdiff_t x = 0; x < columns && aq_map; x++)
            side_info[5 * slice->rows * columns + x]
                = 8 * aq_map[y / 2 * superblock_columns(b) + x / 2];
    }
}

static QczResult read_classes(
    const Blocks *b, Slice *slice, Stream *stream, const uint8_t *magnitudes, Arena *scratch)
{
    ptrdiff_t count = slice->rows * b->columns;
    uint8_t *restrict active = allocate_zeros(scratch, (size_t)count);
    void *space = allocate(scratch, hierarchy_scratch_size(count));
    if (!active || !space || !(slice->classes = allocate_zeros(&slice->arena, (size_t)count)))
        return NO_MEMORY;
    for (int subband = 0; subband < SUBBANDS; subband++, magnitudes += count) {
        uint8_t any = 0;
        if (!slice->offset_codes[subband])
            continue;
        for (ptrdiff_t at = 0; at < count; at++)
            active[at] |= magnitudes[at], any |= magnitudes[at];
        slice->rank += any != 0;
    }
    if (slice->class_count > 1)
        scan_hierarchy(&stream->coder, slice->rows, b->columns, slice->class_count, slice->classes,
            active, space);
    mark(stream, CLASS_BITS);
    return SOUND;
}

static QczResult read_ac_symbols(
    const Blocks *b, Slice *slice, Stream *stream, uint8_t **magnitudes, Arena *scratch)
{
    size_t count = (size_t)(slice->rows * b->columns);
    uint8_t *side_info = allocate_zeros(scratch, SIDE_PLANES * count);
    void *space = allocate(scratch, ac_scratch_size(slice->rows, b->columns));
    if (!side_info || !space || !(*magnitudes = allocate_zeros(scratch, SUBBANDS * count)))
        return NO_MEMORY;
    if (b->decoding->version > 1)
        make_side_info(b, slice, side_info, space);
    AcSymbols symbols
        = {slice->rows, b->columns, side_info, slice->offset_codes, *magnitudes, NULL, NULL};
    scan_ac(&stream->coder, b->model, symbols, space);
    mark(stream, AC_BITS);
    return read_classes(b, slice, stream, *magnitudes, scratch);
}

static QczResult complete_ac(
    const Blocks *b, Slice *slice, Stream *stream, const uint8_t *magnitudes, Arena *scratch)
{
    ptrdiff_t count = slice->rows * b->columns;
    uint32_t *places = allocate(scratch, (size_t)count * sizeof *places);
    for (int subband = 0; subband < SUBBANDS; subband++)
        slice->subbands = slice->offset_codes[subband] ? subband + 1 : slice->subbands;
    slice->quantised
        = allocate_zeros(&slice->arena, (size_t)(slice->subbands * count) * sizeof(int16_t));
    if (!places || !slice->quantised)
        return NO_MEMORY;
    for (int subband = 0; subband < SUBBANDS; subband++)
        if (slice->offset_codes[subband])
            TRY(take_quantised(stream, magnitudes + subband * count, count,
                slice->quantised + subband * count, places));
    mark(stream, AC_BITS);
    return SOUND;
}

static QczResult read_slice(Blocks *b, Slice *slice, Arena *scratch)
{
    bool with_dc = b->decoding->version == 1;
    Stream stream;
    uint8_t *magnitudes;
    if (!with_dc)
        take_recon_offsets(&slice->bytes, slice);
    TRY(read_basis(slice));
    TRY(open_stream(&stream, slice->bytes, slice->rows * b->columns / BLOCKS_PER_LANE,
        b->decoding->breakdown ? slice->spent : NULL, scratch));
    if (with_dc)
        TRY(read_dc_symbols(b, &stream, scratch));
    TRY(read_ac_symbols(b, slice, &stream, &magnitudes, scratch));
    TRY(end_symbols(&stream));
    if (with_dc)
        TRY(complete_dc(b, &stream));
    TRY(complete_ac(b, slice, &stream, magnitudes, scratch));
    return close_stream(&stream);
}
