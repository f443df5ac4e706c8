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

static void add_to_account(const Blocks *b, Account *account)
{
    account->model = b->model->number;
    account->bits[AQ_BITS] += b->flags & VARYING ? 8 * AQ_TABLES_SIZE : 0;
    for (const Slice *slice = b->slices; slice < b->slices + b->slice_count; slice++) {
        account->rank = slice->rank > account->rank ? slice->rank : account->rank;
        account->classes
            = slice->class_count > account->classes ? slice->class_count : account->classes;
        for (int part = 0; part < PARTS_COUNTED; part++)
            account->bits[part] += slice->spent[part];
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
    if (!d->account)
        return draw_image(b);
    add_to_account(b, d->account);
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
