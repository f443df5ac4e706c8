/* The parts of the decoder that are compiled only once. The build_*.c files have the rest. */
#include "decoder/envelope.c"
#include "decoder/model.c"
#include "decoder/samples.c"
#include "decoder/layers.c"
#include "decoder/tasks.c"

static const Build *best_build(void)
{
    const Build *build = qcz_avx512_build() ? qcz_avx512_build() : qcz_vector_build();
    return build ? build : qcz_plain_build();
}

QczResult qcz_decode(
    const QczHost *host, const uint8_t *file, size_t size, QczFormat format, QczImage *image)
{
    return qcz_decode_request(
        host, file, size, (Request){best_build(), format, false, NULL}, image);
}

QczResult qcz_decode_preview(
    const QczHost *host, const uint8_t *file, size_t size, QczFormat format, QczImage *image)
{
    return qcz_decode_request(host, file, size, (Request){best_build(), format, true, NULL}, image);
}
