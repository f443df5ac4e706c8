/* A host for the decoder, of malloc and model files. With HAVE_LIBRARIES, also of zlib and libwebp.
 * The models are read from the folder that QUATCOMPRESS_MODELS names. */
#include <stdio.h>
#include <stdlib.h>

#include "qcz.h"

/* In an allocation of exactly its size, so that AddressSanitizer sees any overstep. */
static uint8_t *read_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END))
        return NULL;
    *size = (size_t)ftell(file);
    rewind(file);
    uint8_t *data = malloc(*size + !*size);
    if (!data || fread(data, 1, *size, file) != *size || fclose(file))
        abort();
    return data;
}

static const QczModel *get_model(void *context, int number)
{
    static QczModel *models[8];
    (void)context;
    if (!models[number]) {
        char path[4096];
        size_t size = 0;
        snprintf(path, sizeof path, "%s/model-%d.bin", getenv("QUATCOMPRESS_MODELS"), number);
        uint8_t *file = read_file(path, &size);
        if (qcz_load_model(file, size, models[number] = malloc(qcz_model_size())).status)
            abort();
        free(file);
    }
    return models[number];
}

static void *get_memory(void *context, size_t size) { return (void)context, malloc(size); }
static void give_back(void *context, void *memory) { (void)context, free(memory); }

#ifdef HAVE_LIBRARIES
#include <webp/decode.h>
#include <zlib.h>

static bool with_zlib(
    void *context, const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size)
{
    (void)context;
    z_stream stream = {.next_in = (Bytef *)in,
        .avail_in = (uInt)in_size,
        .next_out = out,
        .avail_out = (uInt)out_size};
    if (inflateInit2(&stream, -15) != Z_OK)
        return false;
    bool whole
        = inflate(&stream, Z_FINISH) == Z_STREAM_END && !stream.avail_in && !stream.avail_out;
    return inflateEnd(&stream) == Z_OK && whole;
}

static bool with_libwebp(
    void *context, const uint8_t *in, size_t in_size, uint8_t *out, size_t out_size)
{
    (void)context;
    int width;
    return WebPGetInfo(in, in_size, &width, NULL)
        && WebPDecodeRGBAInto(in, in_size, out, out_size, 4 * width);
}
#else
#define with_zlib NULL
#define with_libwebp NULL
#endif

static const QczHost HOST = {.max_pixels = 200000000,
    .allocate = get_memory,
    .release = give_back,
    .model = get_model,
    .inflate = with_zlib,
    .webp = with_libwebp};
