/* The operations of vector.h that move lanes, by way of memory. */
INLINE Floats f_all_pair(float a, float b) { return f_load((float[]){a, b, a, b, a, b, a, b}); }
INLINE void f_transpose_pairs(Floats rows[4])
{
    uint64_t before[4][4], after[4][4];
    memcpy(before, rows, sizeof before);
    for (int i = 0; i < 16; i++)
        after[i / 4][i % 4] = before[i % 4][i / 4];
    memcpy(rows, after, sizeof after);
}
INLINE Floats f_pick(Floats a, const int32_t lanes[8])
{
    float before[8], after[8];
    f_store(before, a);
    for (int i = 0; i < 8; i++)
        after[i] = before[lanes[i]];
    return f_load(after);
}
INLINE uint8_t f_below(Floats a, Floats b)
{
    float left[8], right[8];
    unsigned bits = 0;
    f_store(left, a), f_store(right, b);
    for (int i = 0; i < 8; i++)
        bits |= (unsigned)(left[i] < right[i]) << i;
    return (uint8_t)bits;
}
INLINE void f_transpose(Floats rows[8])
{
    float before[8][8], after[8][8];
    memcpy(before, rows, sizeof before);
    for (int i = 0; i < 64; i++)
        after[i / 8][i % 8] = before[i % 8][i / 8];
    memcpy(rows, after, sizeof after);
}
INLINE void f_store_pixels(uint8_t *to, const Floats rgb[3], int channels)
{
    float lanes[3][8];
    memcpy(lanes, rgb, sizeof lanes);
    for (int i = 0; i < 8; i++, to += channels) {
        to[channels - 1] = 255;
        for (int channel = 0; channel < 3; channel++)
            to[channel] = (uint8_t)(int)lanes[channel][i];
    }
}
