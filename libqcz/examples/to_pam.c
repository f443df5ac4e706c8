/* A whole program that uses the decoder: to_pam FILE.qcz > FILE.pam */
#include "host.h"

int main(int count, char **words)
{
    size_t size;
    uint8_t *file = count == 2 ? read_file(words[1], &size) : NULL;
    if (!file)
        return fputs("usage: to_pam FILE.qcz > FILE.pam\n", stderr), 2;
    QczImage image;
    QczResult result = qcz_decode(&HOST, file, size, QCZ_RGBA_8, &image);
    free(file);
    if (result.status)
        return fprintf(stderr, "%s\n", result.message), 1;
    printf("P7\nWIDTH %u\nHEIGHT %u\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n",
        image.width, image.height);
    fwrite(image.pixels, 4 * (size_t)image.width, image.height, stdout);
    free(image.pixels);
    return 0;
}
