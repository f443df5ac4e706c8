/* A decoder for .qcz files, of every version and layout. See docs/codec/decoders.md to build it.
 *
 * It keeps no state, and calls nothing but memcpy and memset, and the host's functions below.
 */
#ifndef QCZ_H
#define QCZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    QCZ_OK,
    QCZ_NOT_QCZ,
    QCZ_TRUNCATED,
    QCZ_DAMAGED,
    QCZ_NEWER, /* from a later release */
    QCZ_TOO_LARGE,
    QCZ_NO_MEMORY,
    QCZ_HOST_FAILED, /* it lacks a model or a function that the file needs */
    QCZ_CANCELLED,
    QCZ_BAD_ARGUMENT
} QczStatus;

typedef struct {
    QczStatus status;
    const char *message; /* one line of English, which is never NULL and is not to be freed */
} QczResult;

typedef struct {
    uint32_t width, height;
    int depth; /* 8 or 16 bits a sample */
    bool grey, alpha;
} QczInfo;

/* 16-bit samples are in the machine's byte order. Alpha is not premultiplied. */
typedef enum { QCZ_RGB_8, QCZ_RGBA_8, QCZ_RGB_16, QCZ_RGBA_16 } QczFormat;

typedef struct {
    uint32_t width, height;
    void *pixels; /* rows from the top, with no padding. From `allocate`; the caller releases it */
} QczImage;

typedef struct QczModel QczModel;

/* Fills `out`. Returns false unless all of `in` is sound and gives exactly `out_size` bytes. */
typedef bool QczExpand(
    void *context, const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size);
typedef void QczTask(void *job, size_t index);

/* What the caller provides. With `run`, the functions may be called from several threads. */
typedef struct {
    void *context; /* is passed to each function */
    uint64_t max_pixels; /* a file with more is refused before anything is allocated */
    void *(*allocate)(void *context, size_t size); /* as malloc */
    void (*release)(void *context, void *memory); /* as free */
    const QczModel *(*model)(void *context, int number); /* see qcz_load_model */

    /* The rest may be NULL. Without the first two, files that need them are refused. */
    QczExpand *inflate; /* raw deflate */
    QczExpand *webp; /* a lossless WebP file, to 8-bit RGBA that is not premultiplied */
    /* Calls task(job, i) for each i below `count`, on any threads, and returns when none is still
     * running. It may leave some out and return false, to cancel. `stage` is a word for the work.
     */
    bool (*run)(void *context, const char *stage, QczTask *task, void *job, size_t count);
} QczHost;

/* Checks the file's envelope and checksum, and says what it holds. */
QczResult qcz_read_info(const uint8_t *file, size_t size, QczInfo *info);

/* The bytes of the section with this tag, such as 'i' for the deflated ICC profile. NULL if there
 * is none, or if qcz_read_info would fail. The decoder itself does not look into metadata. */
const uint8_t *qcz_find_section(const uint8_t *file, size_t size, char tag, size_t *section_size);

/* After a failure nothing is left allocated. */
QczResult qcz_decode(
    const QczHost *host, const uint8_t *file, size_t size, QczFormat format, QczImage *image);

/* The picture at an eighth of each side, rounded up. For photographs it is far quicker. */
QczResult qcz_decode_preview(
    const QczHost *host, const uint8_t *file, size_t size, QczFormat format, QczImage *image);

/* Unpacks a model file into qcz_model_size() bytes, which then serve any number of decodes at once.
 * They must be aligned as malloc's are, and are quickest aligned to 64. */
size_t qcz_model_size(void);
QczResult qcz_load_model(const uint8_t *file, size_t size, QczModel *model);

#ifdef __cplusplus
}
#endif

#endif
