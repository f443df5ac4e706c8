/* The block layout's fields, and what is known of an image in that layout.
 * Twins: container/block_layout.py and block_layout_1.py. */
#include "decoder.h"

enum { COLOURED = 1, VARYING = 2, DITHERED = 4, FIRST_MODEL = 1 };
enum { FEWEST_SLICE_ROWS = 16, BLOCKS_PER_LANE = 256, AQ_TABLES_SIZE = 15 + 12 + 3 };

typedef struct {
    Bytes bytes; /* what is yet to be read of it */
    ptrdiff_t top, rows, givens;
    int class_count, rank;
    int subbands; /* how many `quantised` holds: up to the last that is present */
    float recon_offsets[3], rotations[9 * MOST_CLASSES], *turns;
    uint8_t offset_codes[SUBBANDS], *givens_pairs, *classes;
    int16_t *quantised;
    double spent[PARTS_COUNTED];
    Arena arena;
} Slice;

typedef struct {
    const Decoding *decoding;
    Arena arena;
    const Model *model;
    ptrdiff_t rows, columns, slice_rows, slice_count;
    uint32_t flags, step;
    const int8_t *by_frequency;
    Bytes gains, flat_colours, dc_layer;
    Slice *slices;
    CodedDc coded_dc;
    uint8_t *dc_symbols, *flat_map;
    /* For drawing. */
    Planes dc; /* with a border of two */
    float *steps, scales[SUBBANDS];
} Blocks;

static const int8_t NO_AQ_TABLES[AQ_TABLES_SIZE];

static void set_aq_tables(Blocks *b, const int8_t *tables)
{
    b->by_frequency = tables, b->coded_dc.by_level = tables + 15,
    b->coded_dc.aq_exponents = tables + 27;
}

static QczResult allocate_slices(Blocks *b, ptrdiff_t count)
{
    if (!(b->slices = allocate_zeros(&b->arena, (size_t)count * sizeof(Slice))))
        return NO_MEMORY;
    for (b->slice_count = 0; b->slice_count < count; b->slice_count++) {
        Slice *slice = b->slices + b->slice_count;
        slice->top = b->slice_count * b->slice_rows, slice->arena.host = b->arena.host;
        slice->rows = least(b->rows - slice->top, b->slice_rows);
    }
    return SOUND;
}

static QczResult read_header(Blocks *b)
{
    Bytes bytes = b->decoding->section;
    int number = (int)take_unsigned(&bytes, 1);
    b->flags = take_unsigned(&bytes, 1);
    b->step = take_unsigned(&bytes, 4), b->coded_dc.step = take_unsigned(&bytes, 4);
    b->coded_dc.rotation = take_signed_bytes(&bytes, 3), b->gains = take_bytes(&bytes, 3);
    b->slice_rows = (ptrdiff_t)take_unsigned(&bytes, 2);
    uint32_t flat_colours = take_unsigned(&bytes, 1);
    if (bytes.overrun)
        return DAMAGED("its block section is cut short");
    int last_model = b->decoding->version > 2 ? 5 : 4;
    if (number > last_model || b->flags > (COLOURED | VARYING | DITHERED))
        return NEWER("needs a model or a feature that this release does not know");
    if (number <= FIRST_MODEL || !b->step || !b->coded_dc.step || b->slice_rows < FEWEST_SLICE_ROWS
        || flat_colours >= MOST_CLASSES)
        return DAMAGED("its block section has an impossible header");
    const int8_t *tables
        = b->flags & VARYING ? take_signed_bytes(&bytes, AQ_TABLES_SIZE) : NO_AQ_TABLES;
    b->flat_colours = take_bytes(&bytes, 3 * flat_colours), b->dc_layer = take_part(&bytes);

    ptrdiff_t count = (b->rows + b->slice_rows - 1) / b->slice_rows;
    bool fits = (size_t)count <= bytes.size / 4;
    if (fits)
        TRY(allocate_slices(b, count));
    for (ptrdiff_t index = 0; index < b->slice_count; index++)
        b->slices[index].bytes = take_part(&bytes);
    if (!fits || bytes.overrun || bytes.size)
        return DAMAGED("its slices are too short or too long for its dimensions");
    set_aq_tables(b, tables);
    return find_model(b->arena.host, number, &b->model);
}

static void take_recon_offsets(Bytes *bytes, Slice *slice)
{
    for (int n = 0; n < 3; n++)
        slice->recon_offsets[n] = (float)(int8_t)take_unsigned(bytes, 1) / 128;
}

/* Version 1 has one slice, whose stream holds the DC too. */
static QczResult read_header_1(Blocks *b)
{
    Bytes bytes = b->decoding->section;
    b->slice_rows = b->rows;
    TRY(allocate_slices(b, 1));
    b->step = take_unsigned(&bytes, 4), b->coded_dc.step = take_unsigned(&bytes, 4);
    uint32_t channels = take_unsigned(&bytes, 1);
    b->coded_dc.rotation = take_signed_bytes(&bytes, 3);
    take_recon_offsets(&bytes, b->slices);
    b->gains = take_bytes(&bytes, 3);
    if (bytes.overrun)
        return DAMAGED("its block section is cut short");
    if (!b->step || !b->coded_dc.step || (channels != 1 && channels != 3))
        return DAMAGED("its block section has an impossible header");
    b->flags = channels == 3 ? COLOURED : 0, b->slices->bytes = bytes;
    set_aq_tables(b, NO_AQ_TABLES);
    return find_model(b->arena.host, FIRST_MODEL, &b->model);
}

/* A slice's colour rotations and Givens rotations. */
static QczResult read_basis(Slice *slice)
{
    Bytes *bytes = &slice->bytes;
    slice->class_count = (int)take_unsigned(bytes, 1),
    slice->givens = (ptrdiff_t)take_unsigned(bytes, 2);
    if (slice->class_count < 1 || slice->class_count > MOST_CLASSES || slice->givens > MOST_GIVENS)
        return DAMAGED("its basis has an impossible size");
    const int8_t *colours = take_signed_bytes(bytes, 3 * (uint64_t)slice->class_count);
    const uint8_t *triples = take_bytes(bytes, 3 * (uint64_t)slice->givens).data;
    if (bytes->overrun)
        return DAMAGED("its basis is cut short");
    slice->spent[BASIS_BITS] = 24.0 * (double)(slice->class_count + slice->givens);
    slice->givens_pairs = allocate(&slice->arena, 2 * (size_t)slice->givens);
    slice->turns = allocate(&slice->arena, 2 * (size_t)slice->givens * sizeof(float));
    if (!slice->givens_pairs || !slice->turns)
        return NO_MEMORY;
    for (int class = 0; class < slice->class_count; class ++)
        colour_rotation(colours + 3 * class, slice->rotations + 9 * class);
    for (ptrdiff_t n = 0; n < slice->givens; n++, triples += 3) {
        if (triples[0] >= SUBBANDS || triples[1] >= SUBBANDS || triples[0] == triples[1])
            return DAMAGED("its basis has an impossible rotation");
        double angle = (int8_t)triples[2] * PI / 256;
        memcpy(slice->givens_pairs + 2 * n, triples, 2);
        slice->turns[2 * n] = (float)cosine_of(angle),
                         slice->turns[2 * n + 1] = (float)cosine_of(angle - PI / 2);
    }
    return SOUND;
}
