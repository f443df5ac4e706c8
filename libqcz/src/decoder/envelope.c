/* The envelope of a file: header, sections and checksum. Twin: container/envelope.py. */
#include "decoder.h"

enum { NEWEST_VERSION = 3, HEADER_SIZE = 18, GREY = 1, INNER_ALPHA = 2, DEEP = 4 };

typedef struct {
    int version;
    uint32_t width, height, flags;
    Bytes sections['z' + 1]; /* by tag. One that is absent has NULL data */
} Envelope;

static bool has(const Envelope *file, int tag) { return file->sections[tag].data; }

static uint32_t crc_32(const uint8_t *data, size_t size)
{
    uint32_t table[256], crc = 0xFFFFFFFF;
    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++)
            table[byte] = table[byte] >> 1 ^ (table[byte] & 1) * 0xEDB88320;
    }
    for (size_t at = 0; at < size; at++)
        crc = crc >> 8 ^ table[(crc ^ data[at]) & 255];
    return ~crc;
}

static QczResult check_whole(const uint8_t *data, size_t size)
{
    static const uint8_t MAGIC[] = {0x89, 'Q', 'C', 'Z'};
    if (!size)
        return FAILED(QCZ_NOT_QCZ, "the file is empty, not a .qcz file; copy it again");
    for (size_t at = 0; at < size && at < sizeof MAGIC; at++)
        if (data[at] != MAGIC[at])
            return FAILED(QCZ_NOT_QCZ, "not a .qcz file; make one with quatcompress encode");
    if (size > 4 && data[4] > NEWEST_VERSION)
        return NEWER("has a format version that this release does not know");
    uint32_t length
        = size < HEADER_SIZE + 4 ? UINT32_MAX : take_unsigned(&(Bytes){data + 5, 4, false}, 4);
    if (size < length)
        return FAILED(QCZ_TRUNCATED, "the .qcz file is truncated; copy it again");
    if (size > length
        || crc_32(data, size - 4) != take_unsigned(&(Bytes){data + size - 4, 4, false}, 4))
        return FAILED(
            QCZ_DAMAGED, "the .qcz file is altered or corrupt (its checksum fails); copy it again");
    return data[4] ? SOUND : DAMAGED("there is no format version 0");
}

static bool is_known(int tag, int version)
{
    return tag == 'P' || tag == 'W' || tag == 'A' || (version > 1 && tag == 'L')
        || (version > 2 && (tag == 'D' || tag == 'B' || tag == 'T'));
}

static QczResult split_sections(Bytes body, Envelope *file)
{
    while (body.size) {
        int tag = (int)take_unsigned(&body, 1);
        Bytes section = take_part(&body);
        bool required = tag >= 'A' && tag <= 'Z';
        if (body.overrun || !(required || (tag >= 'a' && tag <= 'z')) || has(file, tag))
            return DAMAGED("a section is too long, repeated or misnamed");
        if (required && !is_known(tag, file->version))
            return NEWER("needs a section that this release does not know");
        file->sections[tag] = section;
    }
    return SOUND;
}

static QczResult check_combination(const Envelope *file)
{
    if ((has(file, 'P') || has(file, 'L')) + has(file, 'W') + has(file, 'D') != 1)
        return DAMAGED("it must hold exactly one image");
    if (file->flags & INNER_ALPHA && (has(file, 'A') || has(file, 'P') || !has(file, 'L')))
        return DAMAGED("its alpha is in two places, or none");
    if (has(file, file->flags & DEEP ? 'L' : 'D'))
        return DAMAGED("its exact pixels are not of its depth");
    if (has(file, 'T') && !has(file, 'P'))
        return DAMAGED("it has a tone curve but no block layout");
    if (has(file, 'B') && !has(file, 'A'))
        return DAMAGED("its lossy alpha lacks the exact part");
    return SOUND;
}

static QczResult read_envelope(const uint8_t *data, size_t size, Envelope *file)
{
    TRY(check_whole(data, size));
    Bytes body = {data + 9, size - 9 - 4, false};
    *file = (Envelope){.version = data[4]};
    file->width = take_unsigned(&body, 4), file->height = take_unsigned(&body, 4);
    file->flags = take_unsigned(&body, 1);
    if (!file->width || !file->height)
        return DAMAGED("it has no pixels");
    if (file->flags >> file->version) /* each version has added one */
        return NEWER("sets a flag that this release does not know");
    TRY(split_sections(body, file));
    return check_combination(file);
}

static bool has_alpha(const Envelope *file) { return file->flags & INNER_ALPHA || has(file, 'A'); }

QczResult qcz_read_info(const uint8_t *file, size_t size, QczInfo *info)
{
    Envelope found;
    TRY(read_envelope(file, size, &found));
    *info = (QczInfo){found.width, found.height, found.flags & DEEP ? 16 : 8, found.flags & GREY,
        has_alpha(&found)};
    return SOUND;
}

const uint8_t *qcz_find_section(const uint8_t *file, size_t size, char tag, size_t *section_size)
{
    Envelope found;
    *section_size = 0;
    if (tag < 'A' || tag > 'z' || read_envelope(file, size, &found).status)
        return NULL;
    *section_size = found.sections[(int)tag].size;
    return found.sections[(int)tag].data;
}
