/* Exact samples, which the host expands: WebP tiles, 16-bit samples and alpha.
 * Twins: container/webp.py, deep_samples.py and alpha.py. */
#include "decoder.h"

enum { PICTURE_SIDE = 16383, SMALL_TILE_SIDE = 2048, RIFF_SIZE = 20, LEVELS = 65536 };

static QczResult inflate(const QczHost *host, Bytes from, void *to, size_t size)
{
    if (!host->inflate)
        return FAILED(QCZ_HOST_FAILED, "the .qcz file needs deflate; provide it");
    return host->inflate(host->context, from.data, from.size, to, size)
        ? SOUND
        : DAMAGED("a compressed section does not fit its dimensions");
}

typedef struct {
    const QczHost *host;
    const Image *image;
    ptrdiff_t side, across;
    Bytes *streams;
} Tiles;

static Image tile_of(const Tiles *tiles, ptrdiff_t index, ptrdiff_t *top, ptrdiff_t *left)
{
    *top = index / tiles->across * tiles->side, *left = index % tiles->across * tiles->side;
    return (Image){NULL, least(tiles->image->width - *left, tiles->side),
        least(tiles->image->height - *top, tiles->side), 4, false};
}

static void put_u32(uint8_t *to, size_t value)
{
    for (int at = 0; at < 4; at++)
        to[at] = (uint8_t)(value >> 8 * at);
}

static QczResult read_tile(void *job, ptrdiff_t index, Arena *scratch)
{
    const Tiles *tiles = job;
    ptrdiff_t top, left;
    Image tile = tile_of(tiles, index, &top, &left);
    Bytes stream = tiles->streams[index];
    size_t size = RIFF_SIZE + stream.size + stream.size % 2,
           expanded = (size_t)(4 * tile.width * tile.height);
    const int channels = tiles->image->channels;
    bool in_place = channels == 4 && tiles->across == 1;
    uint8_t *file = allocate_zeros(scratch, size);
    tile.samples = in_place ? pixel_at(tiles->image, top, 0) : allocate(scratch, expanded);
    if (!file || !tile.samples)
        return NO_MEMORY;
    memcpy(file, "RIFF....WEBPVP8L", 16), put_u32(file + 4, size - 8),
        put_u32(file + 16, stream.size);
    memcpy(file + RIFF_SIZE, stream.data, stream.size);
    if (!tiles->host->webp(tiles->host->context, file, size, tile.samples, expanded))
        return DAMAGED("a lossless stream does not decode");
    for (ptrdiff_t y = 0; y < tile.height && !in_place; y++) {
        const uint8_t *from = pixel_at(&tile, y, 0);
        uint8_t *to = pixel_at(tiles->image, top + y, left);
        for (int channel = 0; channel < channels; channel++)
            for (ptrdiff_t x = 0; x < tile.width; x++)
                to[channels * x + channel] = from[4 * x + channel];
    }
    return SOUND;
}

/* Allocates an 8-bit `image`, and gives it as many of the tiles' R, G, B and A as it has channels.
 */
static QczResult read_tiles(Arena *arena, Bytes section, ptrdiff_t side, Image *image)
{
    Tiles tiles = {arena->host, image, side, (image->width + side - 1) / side, NULL};
    ptrdiff_t count = tiles.across * ((image->height + side - 1) / side), top, left;
    if (!arena->host->webp)
        return FAILED(QCZ_HOST_FAILED, "the .qcz file needs a WebP decoder; provide one");
    if ((size_t)count > section.size)
        return DAMAGED("its lossless section is too short for its dimensions");
    if (!(tiles.streams = allocate(arena, (size_t)count * sizeof(Bytes))))
        return NO_MEMORY;
    for (ptrdiff_t index = 0; index < count; index++) {
        Bytes head = tiles.streams[index] = index + 1 < count ? take_part(&section) : section;
        Image tile = tile_of(&tiles, index, &top, &left);
        uint32_t signature = take_unsigned(&head, 1), sides = take_unsigned(&head, 4);
        if (section.overrun || head.overrun || signature != 0x2F
            || (ptrdiff_t)(sides & 0x3FFF) + 1 != tile.width
            || (ptrdiff_t)(sides >> 14 & 0x3FFF) + 1 != tile.height)
            return DAMAGED("a lossless stream does not fit its dimensions");
    }
    TRY(allocate_image(arena->host, image));
    return qcz_run(arena->host, "unpacking", read_tile, &tiles, count);
}

/* Running sums, which wrap round. */
static void sum_down(const Image *image)
{
    ptrdiff_t line = image->width * image->channels;
    for (ptrdiff_t at = line; at < line * image->height; at++)
        set_sample(image, at, get_sample(image, at) + get_sample(image, at - line));
}

static void sum_across(const Image *image)
{
    ptrdiff_t line = image->width * image->channels;
    for (ptrdiff_t y = 0; y < image->height; y++)
        for (ptrdiff_t at = y * line + image->channels; at < (y + 1) * line; at++)
            set_sample(image, at, get_sample(image, at) + get_sample(image, at - image->channels));
}

static QczResult read_deep_integers(Arena *arena, Bytes section, bool in_webp, Image *image)
{
    ptrdiff_t count = image->width * image->height, channels = image->channels;
    Image stack = {NULL, image->width, channels * image->height, 2, false};
    QczResult result = in_webp ? read_tiles(arena, section, SMALL_TILE_SIDE, &stack) : SOUND;
    if (!result.status)
        result = allocate_image(arena->host, image);
    if (!result.status && !in_webp)
        result = inflate(arena->host, section, image->samples, (size_t)(2 * channels * count));
    const uint8_t *bytes = in_webp ? stack.samples : image->samples;
    for (ptrdiff_t at = 0; at < count && !result.status; at++)
        for (ptrdiff_t channel = 0; channel < channels; channel++) {
            const uint8_t *own
                = bytes + 2 * (in_webp ? channel * count + at : channels * at + channel);
            set_sample(image, channels * at + channel, 256u * own[0] + own[1]);
        }
    release_image(arena->host, &stack);
    return result;
}

static QczResult read_levels(Arena *arena, Bytes *section, uint16_t **levels, unsigned *count)
{
    Bytes packed = take_part(section);
    uint8_t *used = allocate(arena, LEVELS / 8);
    if (!used || !(*levels = allocate(arena, LEVELS * sizeof **levels)))
        return NO_MEMORY;
    if (section->overrun)
        return DAMAGED("its table of levels has the wrong length");
    TRY(inflate(arena->host, packed, used, LEVELS / 8));
    for (unsigned level = 0; level < LEVELS; level++)
        if (used[level / 8] >> level % 8 & 1)
            (*levels)[(*count)++] = (uint16_t)level;
    return SOUND;
}

/* Allocates a deep `image`, of one or three channels. */
static QczResult read_deep_samples(Arena *arena, Bytes section, Image *image)
{
    enum { DOWN = 1, ACROSS = 2, LESS_GREEN = 4, BY_RANK = 8, IN_WEBP = 16 };
    unsigned form = take_unsigned(&section, 1), level_count = 0;
    uint16_t *levels = NULL;
    if (section.overrun || form >= 2 * IN_WEBP || (form & LESS_GREEN && image->channels != 3))
        return DAMAGED("its 16-bit samples have an impossible header");
    if (form & BY_RANK)
        TRY(read_levels(arena, &section, &levels, &level_count));
    TRY(read_deep_integers(arena, section, form & IN_WEBP, image));

    uint16_t *samples = image->samples;
    ptrdiff_t count = image->width * image->height * image->channels;
    for (ptrdiff_t at = 0; at < count && form & (DOWN | ACROSS | LESS_GREEN); at++)
        samples[at] = (uint16_t)(samples[at] >> 1 ^ -(samples[at] & 1));
    if (form & DOWN)
        sum_down(image);
    if (form & ACROSS)
        sum_across(image);
    for (ptrdiff_t at = 0; at < count && form & LESS_GREEN; at += 3)
        samples[at] += samples[at + 1], samples[at + 2] += samples[at + 1];
    for (ptrdiff_t at = 0; at < count && levels; at++) {
        if (samples[at] >= level_count)
            return DAMAGED("a sample is past its table of levels");
        samples[at] = levels[samples[at]];
    }
    return SOUND;
}

/* Allocates `alpha`, at the depth that it is stored at. */
static QczResult read_exact_alpha(Arena *arena, const Envelope *file, Image *alpha)
{
    enum { IN_WEBP = 3, DEEP_SAMPLES = 4 }; /* a lower form is how many axes were differenced */
    Bytes section = file->sections['A'];
    unsigned form = take_unsigned(&section, 1);
    alpha->deep = form == DEEP_SAMPLES && file->flags & DEEP;
    if (alpha->deep)
        return read_deep_samples(arena, section, alpha);
    if (form == IN_WEBP && file->version > 1)
        return read_tiles(arena, section, SMALL_TILE_SIDE, alpha);
    if (section.overrun || form >= IN_WEBP)
        return DAMAGED("its alpha does not fit its dimensions");
    TRY(allocate_image(arena->host, alpha));
    TRY(inflate(arena->host, section, alpha->samples, (size_t)(alpha->width * alpha->height)));
    if (form > 0)
        sum_down(alpha);
    if (form > 1)
        sum_across(alpha);
    return SOUND;
}
