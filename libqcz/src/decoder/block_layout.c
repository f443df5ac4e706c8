/* Decoding a section in the block layout, from its first byte to its last pixel. */
#include "block_header.c"
#include "block_streams.c"
#include "drawing.c"

static QczResult slice_task(void *job, ptrdiff_t index, Arena *scratch)
{
    Blocks *b = job;
    TRY(read_slice(b, b->slices + index, scratch));
    return index ? SOUND : prepare_drawing(b); /* now, while other threads have slices to read */
}

static void add_to_breakdown(const Blocks *b, Breakdown *breakdown)
{
    breakdown->model = b->model->number;
    breakdown->bits[AQ_BITS] += b->flags & VARYING ? 8 * AQ_TABLES_SIZE : 0;
    for (const Slice *slice = b->slices; slice < b->slices + b->slice_count; slice++) {
        breakdown->rank = slice->rank > breakdown->rank ? slice->rank : breakdown->rank;
        breakdown->classes
            = slice->class_count > breakdown->classes ? slice->class_count : breakdown->classes;
        for (int part = 0; part < PARTS_COUNTED; part++)
            breakdown->bits[part] += slice->spent[part];
    }
}

static QczResult read_and_draw(Blocks *b)
{
    const Decoding *d = b->decoding;
    TRY(d->version == 1 ? read_header_1(b) : read_header(b));
    if (d->version > 1) {
        Arena scratch = {d->host, NULL};
        QczResult result = read_dc_layer(b, &scratch);
        release(&scratch);
        TRY(result);
    }
    if (d->preview) {
        TRY(prepare_drawing(b));
        return draw_preview(b);
    }
    TRY(qcz_run(d->host, "decoding", slice_task, b, b->slice_count));
    if (!d->breakdown)
        return draw_image(b);
    add_to_breakdown(b, d->breakdown);
    return SOUND;
}

static QczResult decode_blocks(const Decoding *decoding)
{
    Blocks b = {.decoding = decoding, .arena = {decoding->host, NULL}};
    b.rows = b.coded_dc.rows = (decoding->height + 7) / 8;
    b.columns = b.coded_dc.columns = (decoding->width + 7) / 8;
    QczResult result = read_and_draw(&b);
    for (ptrdiff_t index = 0; index < b.slice_count; index++)
        release(&b.slices[index].arena);
    release(&b.arena);
    return result;
}
