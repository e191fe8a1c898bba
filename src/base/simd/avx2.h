/* 8 lanes of AVX2 with FMA. base/simd.h and portable.h say what each function does. */
#include <immintrin.h>
#include <string.h>

#define SIMD_WIDTH 8
#define SIMD_NAME(name) afsm_##name##_avx2
typedef __m256 simd;
typedef long long simd_mask __attribute__((vector_size(32)));

typedef uint32_t simd_integer __attribute__((vector_size(sizeof(simd))));
typedef int32_t simd_signed __attribute__((vector_size(sizeof(simd))));

AFSM_INLINE simd_integer simd_gather(const uint32_t *elements, simd_integer places)
{
    /* Separate loads, since the gather instruction is slower than they are on many processors. */
    return (simd_integer){elements[places[0]], elements[places[1]], elements[places[2]],
                          elements[places[3]], elements[places[4]], elements[places[5]],
                          elements[places[6]], elements[places[7]]};
}

AFSM_INLINE simd simd_set(float value)
{
    return _mm256_set1_ps(value);
}
AFSM_INLINE simd simd_load(const float *from)
{
    return _mm256_loadu_ps(from);
}
AFSM_INLINE void simd_store(float *to, simd value)
{
    _mm256_storeu_ps(to, value);
}
AFSM_INLINE simd simd_fma(simd a, simd b, simd c)
{
    return _mm256_fmadd_ps(a, b, c);
}
AFSM_INLINE simd simd_min(simd a, simd b)
{
    return _mm256_min_ps(a, b);
}
AFSM_INLINE simd simd_max(simd a, simd b)
{
    return _mm256_max_ps(a, b);
}
AFSM_INLINE simd simd_abs(simd a)
{
    return _mm256_andnot_ps(_mm256_set1_ps(-0.0F), a);
}
AFSM_INLINE simd simd_sqrt(simd a)
{
    return _mm256_sqrt_ps(a);
}
AFSM_INLINE simd simd_truncate(simd a)
{
    return _mm256_cvtepi32_ps(_mm256_cvttps_epi32(a));
}
AFSM_INLINE simd simd_reciprocal(simd a)
{
    return _mm256_rcp_ps(a);
}
#define SIMD_HAS_ROUGH_RSQRT
AFSM_INLINE simd simd_rough_rsqrt(simd a)
{
    return _mm256_rsqrt_ps(a);
}
AFSM_INLINE simd_mask simd_less(simd a, simd b)
{
    return _mm256_castps_si256(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
AFSM_INLINE simd_mask simd_not(simd_mask mask)
{
    return ~mask;
}
AFSM_INLINE simd simd_select(simd_mask mask, simd yes, simd no)
{
    return _mm256_blendv_ps(no, yes, _mm256_castsi256_ps(mask));
}
AFSM_INLINE simd simd_by_sign(simd a, simd positive, simd negative)
{
    return _mm256_blendv_ps(positive, negative, a);
}
AFSM_INLINE uint32_t simd_bits(simd_mask mask)
{
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(mask));
}

AFSM_INLINE simd_mask simd_mask_from_bits(uint32_t bits)
{
    __m256i lanes = _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128);
    return _mm256_cmpeq_epi32(_mm256_set1_epi32((int)bits) & lanes, lanes);
}

AFSM_INLINE float simd_lowest(simd a)
{
    __m128 four = _mm_min_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    __m128 two = _mm_min_ps(four, _mm_movehl_ps(four, four));
    return min_f(two[0], two[1]);
}

AFSM_INLINE void simd_lowest_of_4(simd a, simd b, simd c, simd d, float *to)
{
    simd ab = _mm256_min_ps(_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
    simd cd = _mm256_min_ps(_mm256_unpacklo_ps(c, d), _mm256_unpackhi_ps(c, d));
    simd all = _mm256_min_ps(_mm256_shuffle_ps(ab, cd, 0x44), _mm256_shuffle_ps(ab, cd, 0xee));
    _mm_storeu_ps(to, _mm_min_ps(_mm256_castps256_ps128(all), _mm256_extractf128_ps(all, 1)));
}

AFSM_INLINE float simd_highest(simd a)
{
    return -simd_lowest(-a);
}
AFSM_INLINE void simd_store_integers(uint32_t *to, simd a)
{
    _mm256_storeu_si256((__m256i_u *)to, _mm256_cvttps_epi32(a));
}

AFSM_INLINE simd simd_permute(simd a, simd_integer sources)
{
    return _mm256_permutevar8x32_ps(a, (__m256i)sources);
}

typedef __m256i simd_packing;

AFSM_INLINE simd_packing simd_packing_make(uint32_t bits)
{
    uint64_t bytes = _pdep_u64(bits, 0x0101010101010101) * 0xff;
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)_pext_u64(0x0706050403020100, bytes)));
}

AFSM_INLINE simd simd_pack(simd a, simd_packing packing)
{
    return _mm256_permutevar8x32_ps(a, packing);
}

AFSM_INLINE uint32_t words_sharing(const uint16_t *words, uint32_t bits)
{
    __m256i shared = *(const __m256i_u *)words & _mm256_set1_epi16((short)bits);
    __m256i empty = _mm256_cmpeq_epi16(shared, _mm256_setzero_si256());
    return _pext_u32(~(uint32_t)_mm256_movemask_epi8(empty), 0x55555555);
}

AFSM_INLINE uint32_t bytes_in_use(const void *bytes)
{
    __m256i empty = _mm256_cmpeq_epi8(*(const __m256i_u *)bytes, _mm256_setzero_si256());
    return ~(uint32_t)_mm256_movemask_epi8(empty);
}

AFSM_INLINE bool bytes_are_zero(const void *bytes)
{
    __m256i all = *(const __m256i_u *)bytes;
    return _mm256_testz_si256(all, all);
}

AFSM_INLINE void words_clear(uint16_t *words, uint32_t chosen, uint32_t bits)
{
    __m256i each = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192,
                                     16384, INT16_MIN);
    __m256i is_chosen = _mm256_cmpeq_epi16(_mm256_set1_epi16((short)chosen) & each, each);
    *(__m256i_u *)words &= ~(is_chosen & _mm256_set1_epi16((short)bits));
}

AFSM_INLINE void words_transpose(const uint16_t *words, uint16_t *to, size_t pitch)
{
    __m256i first = *(const __m256i_u *)words;
    __m256i second = *(const __m256i_u *)(words + 16);
    __m256i low_byte = _mm256_set1_epi16(0xff);
    __m256i halves[2] = {
        _mm256_packus_epi16(first & low_byte, second & low_byte),
        _mm256_packus_epi16(_mm256_srli_epi16(first, 8), _mm256_srli_epi16(second, 8))};
    AFSM_UNROLL
    for (size_t bit = 0; bit < 16; bit++) {
        __m256i bytes = _mm256_permute4x64_epi64(halves[bit / 8], 0xd8);
        int column = _mm256_movemask_epi8(_mm256_slli_epi16(bytes, (int)(7 - bit % 8)));
        memcpy(to + bit * pitch, &column, sizeof column);
    }
}
