/* vector.h in AVX2. */
typedef __m256 Floats;
/* Not __m256i, whose lanes are 64 bits: GCC would copy every sum in a loop to change its type. */
typedef uint32_t Ints __attribute__((vector_size(32)));
#define f_load _mm256_loadu_ps
#define f_store _mm256_storeu_ps
#define f_all _mm256_set1_ps
#define f_add _mm256_add_ps
#define f_sub _mm256_sub_ps
#define f_mul _mm256_mul_ps
#define f_max _mm256_max_ps
#define f_min _mm256_min_ps
#define f_madd _mm256_fmadd_ps
INLINE Ints i_all(int32_t value) { return (Ints)_mm256_set1_epi32(value); }
INLINE Ints i_load(const void *from) { return (Ints)_mm256_loadu_si256((const __m256i *)from); }
INLINE Ints i_pairs(Ints sum, Ints a, Ints b)
{
    return sum + (Ints)_mm256_madd_epi16((__m256i)a, (__m256i)b);
}
INLINE void i_narrow(int16_t *to, Ints a, int shift, int16_t low, int16_t high)
{
    __m256i all = _mm256_srai_epi32((__m256i)a, shift);
    __m128i packed = _mm_packs_epi32(_mm256_castsi256_si128(all), _mm256_extracti128_si256(all, 1));
    packed = _mm_min_epi16(_mm_max_epi16(packed, _mm_set1_epi16(low)), _mm_set1_epi16(high));
    _mm_storeu_si128((__m128i *)to, packed);
}
INLINE Floats f_all_pair(float a, float b) { return _mm256_blend_ps(f_all(a), f_all(b), 0xAA); }
INLINE void f_transpose_pairs(Floats rows[4])
{
    Floats mixed[4];
    for (int i = 0; i < 4; i += 2) {
        mixed[i] = _mm256_shuffle_ps(rows[i], rows[i + 1], 0x44);
        mixed[i + 1] = _mm256_shuffle_ps(rows[i], rows[i + 1], 0xEE);
    }
    for (int i = 0; i < 2; i++) {
        rows[i] = _mm256_permute2f128_ps(mixed[i], mixed[i + 2], 0x20);
        rows[i + 2] = _mm256_permute2f128_ps(mixed[i], mixed[i + 2], 0x31);
    }
}
INLINE Floats f_pick(Floats a, const int32_t lanes[8])
{
    return _mm256_permutevar8x32_ps(a, (__m256i)i_load(lanes));
}
INLINE uint8_t f_below(Floats a, Floats b)
{
    return (uint8_t)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
INLINE void f_transpose(Floats rows[8])
{
    Floats a[8], b[8];
    for (int i = 0; i < 8; i += 2)
        a[i] = _mm256_unpacklo_ps(rows[i], rows[i + 1]),
        a[i + 1] = _mm256_unpackhi_ps(rows[i], rows[i + 1]);
    for (int i = 0; i < 8; i += 2) {
        int from = i / 4 * 4 + i / 2 % 2;
        b[i] = _mm256_shuffle_ps(a[from], a[from + 2], 0x44);
        b[i + 1] = _mm256_shuffle_ps(a[from], a[from + 2], 0xEE);
    }
    for (int i = 0; i < 4; i++) {
        rows[i] = _mm256_permute2f128_ps(b[i], b[i + 4], 0x20);
        rows[i + 4] = _mm256_permute2f128_ps(b[i], b[i + 4], 0x31);
    }
}
INLINE void f_store_pixels(uint8_t *to, const Floats rgb[3], int channels)
{
    Ints red = (Ints)_mm256_cvttps_epi32(rgb[0]), green = (Ints)_mm256_cvttps_epi32(rgb[1]);
    __m256i rgba
        = (__m256i)(red | green << 8 | (Ints)_mm256_cvttps_epi32(rgb[2]) << 16 | 0xFF000000);
    if (channels == 4) {
        _mm256_storeu_si256((__m256i *)to, rgba);
        return;
    }
    __m128i order = _mm_setr_epi8(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0);
    __m256i packed
        = _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(rgba, _mm256_set_m128i(order, order)),
            _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 0, 0));
    _mm_storeu_si128((__m128i *)to, _mm256_castsi256_si128(packed));
    _mm_storel_epi64((__m128i *)(to + 16), _mm256_extracti128_si256(packed, 1));
}
