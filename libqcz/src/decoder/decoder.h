/* What the decoder's parts share: results, reading bytes, memory and tasks. */
#ifndef DECODER_H
#define DECODER_H

#include "../maths.h"
#include "../model.h"
#include "../../include/qcz.h"

#define FAILED(status, message) ((QczResult){status, message})
#define SOUND FAILED(QCZ_OK, "no error")
#define NO_MEMORY FAILED(QCZ_NO_MEMORY, "there is not enough memory to decode the .qcz file")
#define DAMAGED(cause)                                                                             \
    FAILED(QCZ_DAMAGED, "the .qcz data is damaged: " cause "; encode it again from the original")
#define NEWER(cause)                                                                               \
    FAILED(QCZ_NEWER, "the .qcz file is from a newer release: it " cause "; upgrade quatcompress")
/* Returns from the function if this fails. What it has allocated is in an Arena. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        QczResult tried = call;                                                                    \
        if (tried.status)                                                                          \
            return tried;                                                                          \
    } while (0)

/* Bytes that are yet to be read. Reading past the end gives nothing or 0, and sets `overrun`. */
typedef struct {
    const uint8_t *data;
    size_t size;
    bool overrun;
} Bytes;

static inline Bytes take_bytes(Bytes *from, uint64_t count)
{
    from->overrun |= count > from->size;
    Bytes taken = {from->data, from->overrun ? 0 : (size_t)count, false};
    from->data += taken.size, from->size -= taken.size;
    return taken;
}

static inline uint32_t take_unsigned(Bytes *from, int length)
{
    Bytes bytes = take_bytes(from, (uint64_t)length);
    uint32_t value = 0;
    for (size_t at = 0; at < bytes.size; at++)
        value |= (uint32_t)bytes.data[at] << 8 * at;
    return value;
}

static inline const int8_t *take_signed_bytes(Bytes *from, uint64_t count)
{
    return (const int8_t *)take_bytes(from, count).data;
}

/* A u32 length, and that many bytes. */
static inline Bytes take_part(Bytes *from) { return take_bytes(from, take_unsigned(from, 4)); }

/* Allocations that are released together. Each starts with a pointer to the one before. */
typedef struct {
    const QczHost *host;
    void **latest;
} Arena;

/* Aligned to a cache line. NULL if there is no memory. */
static inline void *allocate(Arena *arena, size_t size)
{
    void **block = arena->host->allocate(arena->host->context, size + 64);
    if (!block)
        return NULL;
    *block = arena->latest, arena->latest = block;
    return (uint8_t *)block + 64 - (uintptr_t)block % 64;
}

static inline void *allocate_zeros(Arena *arena, size_t size)
{
    void *memory = allocate(arena, size);
    return memory ? memset(memory, 0, size) : NULL;
}

static inline void release(Arena *arena)
{
    for (void **block; (block = arena->latest);)
        arena->latest = *block, arena->host->release(arena->host->context, block);
}

/* One of a job's independent pieces. `scratch` is released after it. */
typedef QczResult Work(void *job, ptrdiff_t index, Arena *scratch);

/* On the host's threads. The result is that of the first piece that fails. */
QczResult qcz_run(const QczHost *host, const char *stage, Work *work, void *job, ptrdiff_t count);

typedef struct {
    void *samples; /* NULL until it is allocated */
    ptrdiff_t width, height;
    int channels;
    bool deep;
} Image;

static inline size_t pixel_size(const Image *image)
{
    return (size_t)image->channels << image->deep;
}

static inline uint8_t *pixel_at(const Image *image, ptrdiff_t y, ptrdiff_t x)
{
    return (uint8_t *)image->samples + (size_t)(y * image->width + x) * pixel_size(image);
}

static inline unsigned get_sample(const Image *image, ptrdiff_t at)
{
    return image->deep ? ((const uint16_t *)image->samples)[at]
                       : ((const uint8_t *)image->samples)[at];
}

static inline void set_sample(const Image *image, ptrdiff_t at, unsigned value)
{
    if (image->deep)
        ((uint16_t *)image->samples)[at] = (uint16_t)value;
    else
        ((uint8_t *)image->samples)[at] = (uint8_t)value;
}

static inline unsigned narrowed(unsigned deep_sample) { return (deep_sample + 128) / 257; }

static inline QczResult allocate_image(const QczHost *host, Image *image)
{
    image->samples
        = host->allocate(host->context, (size_t)(image->width * image->height) * pixel_size(image));
    return image->samples ? SOUND : NO_MEMORY;
}

static inline void release_image(const QczHost *host, Image *image)
{
    if (image->samples)
        host->release(host->context, image->samples);
    image->samples = NULL;
}

static inline QczResult find_model(const QczHost *host, int number, const Model **model)
{
    *model = host->model ? host->model(host->context, number) : NULL;
    return *model && (*model)->number == number
        ? SOUND
        : FAILED(QCZ_HOST_FAILED, "the model that the .qcz file names is missing; provide it");
}

/* Where a file's bits went, for `quatcompress info`. A part that the file lacks has none. */
enum { AQ_BITS, FLAT_BITS, DC_BITS, BASIS_BITS, AC_BITS, CLASS_BITS, FACTOR_BITS, PARTS_COUNTED };
typedef struct {
    double bits[PARTS_COUNTED];
    int rank, classes, model;
} Breakdown;

/* A section in the block or the whole-image layout, to be decoded into `image`. */
typedef struct {
    const QczHost *host;
    Bytes section;
    int version;
    ptrdiff_t width, height;
    const uint16_t *curve; /* if there is one, the image's sample for each 16-bit one */
    bool preview;
    Breakdown *breakdown; /* if there is one, it is filled in, and nothing is drawn */
    Image *image; /* its channels and depth are given. It is allocated once the section is read */
} Decoding;

/* The code that is compiled once for each set of instructions. */
typedef struct {
    const char *name;
    QczResult (*decode_blocks)(const Decoding *), (*decode_whole)(const Decoding *);
    const struct Kernel *kernels; /* the encoder's, if they were compiled. A NULL name ends them */
} Build;

/* Each is NULL unless this processor can run it. */
const Build *qcz_avx512_build(void), *qcz_vector_build(void), *qcz_plain_build(void);

/* qcz_decode and qcz_decode_preview, with a choice of build, or with a breakdown and no pixels. */
typedef struct {
    const Build *build;
    QczFormat format;
    bool preview;
    Breakdown *breakdown;
} Request;
QczResult qcz_decode_request(
    const QczHost *host, const uint8_t *file, size_t size, Request request, QczImage *image);

#endif
