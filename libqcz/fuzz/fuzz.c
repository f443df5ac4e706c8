/* A libFuzzer target: whole files, with their lengths and checksums mended.
 *
 * The four bytes of a case's checksum choose the build, the format, a preview or a breakdown, and
 * whether an allocation fails or the decode is cancelled.
 */
#include "decoder/decoder.h"
#include "../examples/host.h"

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t most);

enum { FIRST_SECTION = 18 };
static long allocations_left, live_allocations;

static void *counted_memory(void *context, size_t size)
{
    if (allocations_left-- == 0 || size > 256 << 20)
        return NULL;
    return live_allocations++, get_memory(context, size);
}

static void counted_give_back(void *context, void *memory)
{
    live_allocations--, give_back(context, memory);
}

/* Last first, and perhaps not the first at all. */
static bool run_backwards(void *cancel, const char *stage, QczTask *task, void *job, size_t count)
{
    (void)stage;
    while (count-- > *(bool *)cancel)
        task(job, count);
    return true;
}

static void put_length(uint8_t *to, size_t value) { memcpy(to, &(uint32_t){(uint32_t)value}, 4); }

/* Mostly, one section changes and its length follows. A field near its start is the likeliest. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t most, unsigned seed)
{
    Bytes body = {data + least(FIRST_SECTION, (ptrdiff_t)size),
        size > FIRST_SECTION + 4 ? size - FIRST_SECTION - 4 : 0, false};
    Bytes section = {0};
    for (unsigned skipped = 0; skipped <= seed / 8 % 3 && body.size; skipped++)
        take_bytes(&body, 1), section = take_part(&body);
    if (seed % 8 == 0 || body.overrun || !section.size)
        return LLVMFuzzerMutate(data, size, most);
    uint8_t *start = data + (section.data - data), *rest = start + section.size;
    size_t rest_size = size - (size_t)(rest - data), room = most - size;
    memcpy(data + size - 4, &(unsigned){seed * 2654435761u}, 4);
    if (seed % 8 < 6) {
        size_t some = (size_t)least(seed % 8 < 4 ? 64 : PTRDIFF_MAX, (ptrdiff_t)section.size);
        LLVMFuzzerMutate(start, some, some);
        return size;
    }
    memmove(rest + room, rest, rest_size);
    size_t length = LLVMFuzzerMutate(start, section.size, section.size + room);
    memmove(start + length, rest + room, rest_size);
    put_length(start - 4, length);
    return size - section.size + length;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 13)
        return 0;
    uint8_t *file = memcpy(malloc(size), data, size);
    const uint8_t *choices = data + size - 4;
    put_length(file + 5, size), put_length(file + size - 4, crc32(0, file, (uInt)size - 4));

    const Build *builds[]
        = {qcz_plain_build(), qcz_vector_build(), qcz_vector_build(), qcz_avx512_build()};
    Breakdown breakdown = {0};
    Request request = {builds[choices[0] % 4] ? builds[choices[0] % 4] : builds[0],
        choices[0] / 4 % 4, choices[1] % 8 == 0, choices[1] % 8 == 1 ? &breakdown : NULL};
    bool cancel = choices[2] == 0;
    QczHost host = HOST;
    host.context = &cancel, host.max_pixels = 1 << 18,
    host.run = choices[2] < 64 ? run_backwards : NULL;
    host.allocate = counted_memory, host.release = counted_give_back;
    allocations_left = choices[1] / 8 == 31 ? choices[3] % 64 : -1;

    QczImage image;
    QczResult result = qcz_decode_request(&host, file, size, request, &image);
    if (!result.message || (result.status && image.pixels))
        abort();
    if (image.pixels) { /* which must be as large as it says */
        size_t length = (size_t)image.width * image.height * (3 + request.format % 2)
            << request.format / 2;
        memset(image.pixels, 0, length), counted_give_back(NULL, image.pixels);
    }
    if (live_allocations)
        abort();
    qcz_find_section(file, size, (char)choices[3], &(size_t){0});
    free(file);
    return 0;
}
