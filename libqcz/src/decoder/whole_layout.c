/* The whole-image layout: a solver's X = P G Qᵀ. Twin: container/whole_layout.py. */
#include "decoder.h"

enum { MOST_NUMBERS = 1 << 26, NUMBERS_PER_LANE = 4096, DIFFERENCED = CONTEXTS };
enum { STRIP_ROWS = 16, STRIP_COLUMNS = 256 };

typedef struct {
    const Decoding *decoding;
    ptrdiff_t p, q;
    double step;
    double *left, *right, *core; /* p × height, q × width and p × 3q, one after another */
} Factors;

static ptrdiff_t row_length(const Factors *f, ptrdiff_t row)
{
    return row < f->p ? f->decoding->height : row < f->p + f->q ? f->decoding->width : 3 * f->q;
}

static QczResult read_factor_head(Factors *f, Bytes *bytes, ptrdiff_t *numbers)
{
    uint64_t height = (uint64_t)f->decoding->height, width = (uint64_t)f->decoding->width;
    uint64_t rank = take_unsigned(bytes, 4), p = take_unsigned(bytes, 4),
             q = take_unsigned(bytes, 4);
    uint64_t step = take_unsigned(bytes, 4);
    step |= (uint64_t)take_unsigned(bytes, 4) << 32;
    memcpy(&f->step, &step, sizeof step);
    if (bytes->overrun)
        return DAMAGED("its factor section is cut short");
    if (p > height || p > 3 * width || q > width || q > 3 * height || rank < 1 || rank > height
        || rank > width || !(f->step > 0 && f->step < 1e9))
        return DAMAGED("its factor section has an impossible header");
    if (p * height + q * width + 3 * p * q > MOST_NUMBERS)
        return DAMAGED("its factors are past their cap of 67108864 numbers");
    f->p = (ptrdiff_t)p, f->q = (ptrdiff_t)q,
    *numbers = (ptrdiff_t)(p * height + q * width + 3 * p * q);
    if (f->decoding->breakdown)
        f->decoding->breakdown->rank = (int)rank;
    return SOUND;
}

static QczResult read_factor_symbols(
    const Factors *f, Stream *stream, Bytes modes, uint8_t *symbols, Arena *arena)
{
    const Model *model;
    Table *table = allocate(arena, sizeof *table);
    if (!table)
        return NO_MEMORY;
    TRY(find_model(arena->host, FIRST_MODEL, &model));
    start_table(table, model->dc_prior, CONTEXTS, ALPHABET);
    for (size_t row = 0; row < modes.size && !overrun(&stream->coder); row++) {
        if (modes.data[row] >= 2 * DIFFERENCED)
            return DAMAGED("a factor has an impossible mode");
        for (ptrdiff_t left = row_length(f, (ptrdiff_t)row); left > 0; left--)
            *symbols++
                = (uint8_t)code_symbol(&stream->coder, table, modes.data[row] % DIFFERENCED, 0);
        end_pass(&stream->coder), adapt(table);
    }
    return end_symbols(stream);
}

/* A column of a frame gets a length of 1, and a row of the core is multiplied by the step. */
static void set_factor_row(
    const Factors *f, ptrdiff_t row, bool differenced, const int32_t *integers, double *to)
{
    ptrdiff_t length = row_length(f, row);
    double squares = 0;
    for (ptrdiff_t at = 0; at < length; at++) {
        to[at] = integers[at] + (differenced && at ? to[at - 1] : 0);
        squares += to[at] * to[at];
    }
    double scale = row >= f->p + f->q ? f->step : squares ? 1 / square_root(squares) : 0;
    for (ptrdiff_t at = 0; at < length; at++)
        to[at] *= scale;
}

static QczResult read_factors(Factors *f, Arena *arena)
{
    const Decoding *d = f->decoding;
    Bytes bytes = d->section;
    Stream stream;
    ptrdiff_t numbers;
    TRY(read_factor_head(f, &bytes, &numbers));
    Bytes modes = take_bytes(&bytes, (uint64_t)(2 * f->p + f->q));
    TRY(open_stream(
        &stream, bytes, numbers / NUMBERS_PER_LANE, d->breakdown ? d->breakdown->bits : NULL,
        arena));
    uint8_t *symbols = allocate(arena, (size_t)numbers);
    int32_t *integers
        = allocate(arena, (size_t)least(d->height + 3 * d->width, numbers) * sizeof *integers);
    if (!symbols || !integers || !(f->left = allocate(arena, (size_t)numbers * sizeof(double))))
        return NO_MEMORY;
    f->right = f->left + f->p * d->height, f->core = f->right + f->q * d->width;
    TRY(read_factor_symbols(f, &stream, modes, symbols, arena));
    for (ptrdiff_t row = 0, at = 0; row < 2 * f->p + f->q; at += row_length(f, row++)) {
        take_signed_values(&stream, symbols + at, row_length(f, row), integers);
        set_factor_row(f, row, modes.data[row] >= DIFFERENCED, integers, f->left + at);
    }
    mark(&stream, FACTOR_BITS);
    return close_stream(&stream);
}

/* Some of a line of the image, from that line of P G. */
static void draw_factor_line(
    const Factors *f, const double *mixed, ptrdiff_t y, ptrdiff_t left, ptrdiff_t count)
{
    const Image image = *f->decoding->image;
    const double unit = image.deep ? 257 : 1;
    double sums[3][STRIP_COLUMNS] = {{0}};
    for (ptrdiff_t j = 0; j < f->q; j++, mixed += 3) {
        const double *right = f->right + j * image.width + left, red = mixed[0], green = mixed[1],
                     blue = mixed[2];
        for (ptrdiff_t x = 0; x < count; x++)
            sums[0][x] += red * right[x], sums[1][x] += green * right[x],
                sums[2][x] += blue * right[x];
    }
    for (ptrdiff_t x = 0; x < count; x++)
        for (int channel = 0; channel < image.channels; channel++) {
            double value = channel == 3 || sums[channel][x] > 255 ? 255
                : sums[channel][x] > 0                            ? sums[channel][x]
                                                                  : 0;
            set_sample(&image, (y * image.width + left + x) * image.channels + channel,
                (unsigned)(unit * value + 0.5));
        }
}

static QczResult draw_strip(void *job, ptrdiff_t index, Arena *scratch)
{
    const Factors *f = job;
    const Decoding *d = f->decoding;
    ptrdiff_t top = index * STRIP_ROWS, rows = least(d->height - top, STRIP_ROWS),
              length = 3 * f->q;
    double *restrict mixed = allocate_zeros(scratch, (size_t)(rows * length) * sizeof *mixed);
    if (!mixed)
        return NO_MEMORY;
    for (ptrdiff_t i = 0; i < f->p; i++)
        for (ptrdiff_t y = 0; y < rows; y++)
            for (ptrdiff_t at = 0; at < length; at++)
                mixed[y * length + at]
                    += f->left[i * d->height + top + y] * f->core[i * length + at];
    for (ptrdiff_t left = 0; left < d->width; left += STRIP_COLUMNS)
        for (ptrdiff_t y = 0; y < rows; y++)
            draw_factor_line(
                f, mixed + y * length, top + y, left, least(d->width - left, STRIP_COLUMNS));
    return SOUND;
}

static QczResult decode_whole(const Decoding *decoding)
{
    Arena arena = {decoding->host, NULL};
    Factors factors = {.decoding = decoding};
    QczResult result = read_factors(&factors, &arena);
    if (!result.status && !decoding->breakdown)
        result = allocate_image(decoding->host, decoding->image);
    if (!result.status && !decoding->breakdown)
        result = qcz_run(decoding->host, "drawing", draw_strip, &factors,
            (decoding->height + STRIP_ROWS - 1) / STRIP_ROWS);
    release(&arena);
    return result;
}
