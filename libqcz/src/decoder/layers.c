/* Putting a file's sections together into one picture. Twin: numpy_decoder.py. */
#include "decoder.h"

enum { MOST_KNOTS = 256, NO_OVERRIDE = 128 };

/* One decode. Whatever is still allocated at its end is released. */
typedef struct {
    const QczHost *host;
    const Envelope *file;
    Request request;
    Arena arena;
    Image colour, alpha, overlay, lossy_alpha;
} Layers;

/* Gives `image` this many channels at this depth. One channel is grey, and a new fourth is opaque.
 */
static QczResult convert(const QczHost *host, Image *image, int channels, bool deep)
{
    Image old = *image, new = {NULL, old.width, old.height, channels, deep};
    if (old.channels == channels && old.deep == deep)
        return SOUND;
    TRY(allocate_image(host, &new));
    for (ptrdiff_t at = 0; at < old.width * old.height; at++)
        for (int channel = 0; channel < channels; channel++) {
            unsigned value = channel == 3 && old.channels < 4
                ? 65535u >> 8 * !old.deep
                : get_sample(&old, at * old.channels + channel % old.channels);
            set_sample(&new, at * channels + channel,
                old.deep == deep ? value
                    : deep       ? 257 * value
                                 : narrowed(value));
        }
    release_image(host, image);
    *image = new;
    return SOUND;
}

/* Each block's mean. If there is alpha, it weighs the colour. */
static QczResult reduce(const QczHost *host, Image *image)
{
    Image old = *image,
          new = {NULL, (old.width + 7) / 8, (old.height + 7) / 8, old.channels, old.deep};
    TRY(allocate_image(host, &new));
    for (ptrdiff_t block = 0; block < new.width *new.height; block++) {
        ptrdiff_t top = block / new.width * 8, left = block % new.width * 8;
        uint64_t sums[4] = {0}, weights[4] = {0};
        for (ptrdiff_t y = top; y < least(top + 8, old.height); y++)
            for (ptrdiff_t x = left; x < least(left + 8, old.width); x++) {
                ptrdiff_t at = (y * old.width + x) * old.channels;
                uint64_t opacity = old.channels == 4 ? 1 + 1024 * get_sample(&old, at + 3) : 1;
                for (int channel = 0; channel < old.channels; channel++) {
                    uint64_t weight = channel < 3 ? opacity : 1;
                    sums[channel] += weight * get_sample(&old, at + channel),
                        weights[channel] += weight;
                }
            }
        for (int channel = 0; channel < old.channels; channel++)
            set_sample(&new, block * old.channels + channel,
                (unsigned)((sums[channel] + weights[channel] / 2) / weights[channel]));
    }
    release_image(host, image);
    *image = new;
    return SOUND;
}

/* The table of a tone curve: the picture's sample for each 16-bit one that was coded. */
static QczResult read_curve(Layers *layers, Bytes section, const uint16_t **curve)
{
    uint32_t knots[MOST_KNOTS + 1], count = 0;
    if (section.size % 2 || section.size < 4 || section.size > 2 * MOST_KNOTS)
        return DAMAGED("its tone curve has the wrong length");
    uint16_t *table = allocate(&layers->arena, LEVELS * sizeof *table);
    if (!table)
        return NO_MEMORY;
    while (section.size)
        knots[count++] = take_unsigned(&section, 2);
    knots[count] = knots[count - 1];
    for (uint32_t level = 0; level < LEVELS; level++) {
        uint32_t piece = level * (count - 1) / 65535, part = level * (count - 1) % 65535;
        uint32_t sample = (knots[piece] * (65535 - part) + knots[piece + 1] * part + 32767) / 65535;
        table[level] = (uint16_t)(layers->colour.deep ? sample : narrowed(sample));
    }
    *curve = table;
    return SOUND;
}

static Decoding decoding_of(const Layers *layers, int tag, Image *image)
{
    const Envelope *file = layers->file;
    return (Decoding){.host = layers->host,
        .section = file->sections[tag],
        .version = file->version,
        .width = (ptrdiff_t)file->width,
        .height = (ptrdiff_t)file->height,
        .image = image};
}

static QczResult read_alpha(Layers *layers)
{
    static const uint8_t CLAMPING[] = {0, 0, 0, 0, 0, 128, 255, 255, 255, 255};
    Image *alpha = &layers->alpha, *lossy = &layers->lossy_alpha;
    TRY(read_exact_alpha(&layers->arena, layers->file, alpha));
    TRY(convert(layers->host, alpha, 1, layers->colour.deep));
    if (!has(layers->file, 'B'))
        return SOUND;
    Decoding decoding = decoding_of(layers, 'B', lossy);
    TRY(read_curve(layers, (Bytes){CLAMPING, sizeof CLAMPING, false}, &decoding.curve));
    TRY(layers->request.build->decode_blocks(&decoding));
    for (ptrdiff_t at = 0; at < alpha->width * alpha->height; at++)
        if (get_sample(alpha, at) == NO_OVERRIDE * (alpha->deep ? 257u : 1u))
            set_sample(alpha, at, get_sample(lossy, 3 * at));
    release_image(layers->host, lossy);
    return SOUND;
}

/* With a breakdown, it may leave the colour unallocated. */
static QczResult read_colour(Layers *layers)
{
    const Envelope *file = layers->file;
    Image *colour = &layers->colour;
    int channels = colour->channels;
    if (has(file, 'D')) {
        colour->channels = file->flags & GREY ? 1 : 3;
        TRY(read_deep_samples(&layers->arena, file->sections['D'], colour));
        return convert(layers->host, colour, channels, true);
    }
    if (!has(file, 'P') && !has(file, 'W')) {
        TRY(read_tiles(&layers->arena, file->sections['L'], PICTURE_SIDE, colour));
        for (ptrdiff_t at = 0;
             channels == 4 && !(file->flags & INNER_ALPHA) && at < colour->width * colour->height;
             at++)
            set_sample(colour, 4 * at + 3, 255);
        return SOUND;
    }
    Decoding decoding = decoding_of(layers, has(file, 'P') ? 'P' : 'W', colour);
    decoding.breakdown = layers->request.breakdown;
    if (has(file, 'W'))
        return layers->request.build->decode_whole(&decoding);
    if (has(file, 'T'))
        TRY(read_curve(layers, file->sections['T'], &decoding.curve));
    decoding.preview = layers->request.preview && file->version > 1 && !has(file, 'L');
    return layers->request.build->decode_blocks(&decoding);
}

static void lay_over(const Image *overlay, const Image *colour)
{
    const uint8_t *from = overlay->samples, *end = pixel_at(overlay, overlay->height, 0);
    for (uint8_t *to = colour->samples; from < end; from += 4, to += colour->channels)
        if (from[3])
            memcpy(to, from, 3);
}

static void copy_channel(Image from, Image to, int channel)
{
    for (ptrdiff_t at = 0; at < to.width * to.height; at++)
        set_sample(&to, at * to.channels + channel, get_sample(&from, at * from.channels));
}

/* What the host expands comes first. So a host that must wait for it can fail, and try again at
 * little cost, as the one in a browser does. */
static QczResult read_layers(Layers *layers)
{
    const Envelope *file = layers->file;
    Image *colour = &layers->colour;
    if (has(file, 'P') && has(file, 'L'))
        TRY(read_tiles(&layers->arena, file->sections['L'], PICTURE_SIDE, &layers->overlay));
    if (has(file, 'A'))
        TRY(read_alpha(layers));
    TRY(read_colour(layers));
    if (layers->request.breakdown)
        return SOUND;

    bool reduced = colour->width < layers->alpha.width || colour->height < layers->alpha.height;
    if (layers->overlay.samples)
        lay_over(&layers->overlay, colour);
    release_image(layers->host, &layers->overlay);
    for (int channel = 1; channel < 3 && file->flags & GREY; channel++)
        copy_channel(*colour, *colour, channel);
    if (layers->alpha.samples && reduced)
        TRY(reduce(layers->host, &layers->alpha));
    if (layers->alpha.samples)
        copy_channel(layers->alpha, *colour, 3);
    release_image(layers->host, &layers->alpha);
    if (layers->request.preview && !reduced)
        TRY(reduce(layers->host, colour));
    QczFormat format = layers->request.format;
    return convert(layers->host, colour, 3 + format % 2, format >= QCZ_RGB_16);
}

static QczResult check_size(const QczHost *host, const Envelope *file)
{
    /* No array takes a kilobyte a block, so under this limit no size or index can overflow. */
    uint64_t blocks = (file->height / 8 + UINT64_C(5)) * (file->width / 8 + 5);
    if ((uint64_t)file->width * file->height > host->max_pixels)
        return FAILED(QCZ_TOO_LARGE,
            "the .qcz file is over the limit on pixels; raise the limit, if you trust the file");
    if (blocks > MOST_BLOCKS || blocks > PTRDIFF_MAX / 1024)
        return FAILED(QCZ_TOO_LARGE, "the .qcz file has more pixels than this decoder can address");
    return SOUND;
}

QczResult qcz_decode_request(
    const QczHost *host, const uint8_t *file, size_t size, Request request, QczImage *image)
{
    Envelope found;
    *image = (QczImage){0, 0, NULL};
    if (!host || !host->allocate || !host->release || (unsigned)request.format > QCZ_RGBA_16)
        return FAILED(
            QCZ_BAD_ARGUMENT, "give a QczFormat, and a host that can allocate and release");
    TRY(read_envelope(file, size, &found));
    TRY(check_size(host, &found));

    ptrdiff_t width = (ptrdiff_t)found.width, height = (ptrdiff_t)found.height;
    bool deep = found.flags & DEEP, four = has_alpha(&found) || request.format % 2;
    Layers layers = {host, &found, request, {host, NULL},
        .colour = {NULL, width, height, 3 + four, deep}, .alpha = {NULL, width, height, 1, deep},
        .overlay = {NULL, width, height, 4, false}, .lossy_alpha = {NULL, width, height, 3, deep}};
    QczResult result = read_layers(&layers);
    if (!result.status && !request.breakdown)
        *image = (QczImage){
            (uint32_t)layers.colour.width, (uint32_t)layers.colour.height, layers.colour.samples};
    else
        release_image(host, &layers.colour);
    release_image(host, &layers.alpha), release_image(host, &layers.overlay);
    release_image(host, &layers.lossy_alpha), release(&layers.arena);
    return result;
}
