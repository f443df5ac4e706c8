/* vector.h in WebAssembly's SIMD128, as far as the decoder uses it. It has no fused multiply-add.
 */
typedef struct {
    v128_t low, high;
} Floats, Ints;
#define EACH_HALF(name, operation)                                                                 \
    INLINE Floats name(Floats a, Floats b)                                                         \
    {                                                                                              \
        return (Floats){operation(a.low, b.low), operation(a.high, b.high)};                       \
    }
EACH_HALF(f_add, wasm_f32x4_add)
EACH_HALF(f_sub, wasm_f32x4_sub)
EACH_HALF(f_mul, wasm_f32x4_mul)
EACH_HALF(first_or_greater, wasm_f32x4_pmax)
EACH_HALF(first_or_less, wasm_f32x4_pmin)
EACH_HALF(i_add, wasm_i32x4_add)
EACH_HALF(i_dot, wasm_i32x4_dot_i16x8)
INLINE Floats f_max(Floats a, Floats b) { return first_or_greater(b, a); }
INLINE Floats f_min(Floats a, Floats b) { return first_or_less(b, a); }
INLINE Floats f_madd(Floats a, Floats b, Floats sum) { return f_add(f_mul(a, b), sum); }
INLINE Ints i_pairs(Ints sum, Ints a, Ints b) { return i_add(sum, i_dot(a, b)); }
INLINE Ints i_load(const void *from)
{
    return (Ints){wasm_v128_load(from), wasm_v128_load((const char *)from + 16)};
}
INLINE Floats f_load(const float *from) { return i_load(from); }
INLINE void f_store(float *to, Floats a)
{
    wasm_v128_store(to, a.low), wasm_v128_store(to + 4, a.high);
}
INLINE Floats f_all(float a) { return (Floats){wasm_f32x4_splat(a), wasm_f32x4_splat(a)}; }
INLINE Ints i_all(int32_t a) { return (Ints){wasm_i32x4_splat(a), wasm_i32x4_splat(a)}; }
INLINE void i_narrow(int16_t *to, Ints a, int shift, int16_t low, int16_t high)
{
    v128_t packed
        = wasm_i16x8_narrow_i32x4(wasm_i32x4_shr(a.low, shift), wasm_i32x4_shr(a.high, shift));
    packed = wasm_i16x8_max(packed, wasm_i16x8_splat(low));
    wasm_v128_store(to, wasm_i16x8_min(packed, wasm_i16x8_splat(high)));
}
INLINE Floats f_all_pair(float a, float b)
{
    return (Floats){wasm_f32x4_make(a, b, a, b), wasm_f32x4_make(a, b, a, b)};
}
INLINE v128_t first_pairs(v128_t a, v128_t b) { return wasm_i32x4_shuffle(a, b, 0, 1, 4, 5); }
INLINE v128_t second_pairs(v128_t a, v128_t b) { return wasm_i32x4_shuffle(a, b, 2, 3, 6, 7); }
INLINE void f_transpose_pairs(Floats rows[4])
{
    Floats a = rows[0], b = rows[1], c = rows[2], d = rows[3];
    rows[0] = (Floats){first_pairs(a.low, b.low), first_pairs(c.low, d.low)};
    rows[1] = (Floats){second_pairs(a.low, b.low), second_pairs(c.low, d.low)};
    rows[2] = (Floats){first_pairs(a.high, b.high), first_pairs(c.high, d.high)};
    rows[3] = (Floats){second_pairs(a.high, b.high), second_pairs(c.high, d.high)};
}
INLINE Floats interleave(v128_t a, v128_t b)
{
    return (Floats){wasm_i32x4_shuffle(a, b, 0, 4, 1, 5), wasm_i32x4_shuffle(a, b, 2, 6, 3, 7)};
}
INLINE void f_transpose(Floats rows[8])
{
    Floats pairs[8];
    for (int i = 0; i < 4; i++) {
        pairs[i] = interleave(rows[2 * i].low, rows[2 * i + 1].low);
        pairs[4 + i] = interleave(rows[2 * i].high, rows[2 * i + 1].high);
    }
    f_transpose_pairs(pairs), f_transpose_pairs(pairs + 4);
    for (int i = 0; i < 8; i++)
        rows[i] = pairs[i];
}
INLINE v128_t four_pixels(v128_t red, v128_t green, v128_t blue)
{
    /* Adding 2^23 puts a whole number into a float's lowest bits. */
    v128_t bytes[3] = {red, green, blue};
    for (int i = 0; i < 3; i++)
        bytes[i] = wasm_i32x4_shl(
            wasm_f32x4_add(wasm_f32x4_trunc(bytes[i]), wasm_f32x4_splat(1 << 23)), 8 * i);
    return bytes[0] | bytes[1] | bytes[2] | wasm_u32x4_splat(0xFF000000);
}
INLINE void f_store_pixels(uint8_t *to, const Floats rgb[3], int channels)
{
    v128_t rgba[2] = {four_pixels(rgb[0].low, rgb[1].low, rgb[2].low),
        four_pixels(rgb[0].high, rgb[1].high, rgb[2].high)};
    if (channels == 4)
        wasm_v128_store(to, rgba[0]), wasm_v128_store(to + 16, rgba[1]);
    for (int i = 0; i < 8 && channels == 3; i++)
        memcpy(to + 3 * i, (uint8_t *)rgba + 4 * i, 3);
}
