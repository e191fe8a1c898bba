/* 8 lanes of AVX2 with FMA. geometry/wide.h and portable.h say what each function does. */
#include <immintrin.h>

#define WIDE 8
#define WIDE_NAME(name) afsm_##name##_avx2
typedef __m256 wide;
typedef long long wide_mask __attribute__((vector_size(32)));

AFSM_INLINE wide wide_set(float value)
{
    return _mm256_set1_ps(value);
}
AFSM_INLINE wide wide_load(const float *from)
{
    return _mm256_loadu_ps(from);
}
AFSM_INLINE void wide_store(float *to, wide value)
{
    _mm256_storeu_ps(to, value);
}
AFSM_INLINE wide wide_fma(wide a, wide b, wide c)
{
    return _mm256_fmadd_ps(a, b, c);
}
AFSM_INLINE wide wide_min(wide a, wide b)
{
    return _mm256_min_ps(a, b);
}
AFSM_INLINE wide wide_max(wide a, wide b)
{
    return _mm256_max_ps(a, b);
}
AFSM_INLINE wide wide_abs(wide a)
{
    return _mm256_andnot_ps(_mm256_set1_ps(-0.0F), a);
}
AFSM_INLINE wide wide_sqrt(wide a)
{
    return _mm256_sqrt_ps(a);
}
AFSM_INLINE wide wide_truncate(wide a)
{
    return _mm256_cvtepi32_ps(_mm256_cvttps_epi32(a));
}
AFSM_INLINE wide wide_reciprocal(wide a)
{
    return _mm256_rcp_ps(a);
}
AFSM_INLINE wide_mask wide_less(wide a, wide b)
{
    return _mm256_castps_si256(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
}
AFSM_INLINE wide_mask wide_not(wide_mask mask)
{
    return ~mask;
}
AFSM_INLINE wide wide_select(wide_mask mask, wide yes, wide no)
{
    return _mm256_blendv_ps(no, yes, _mm256_castsi256_ps(mask));
}
AFSM_INLINE uint32_t wide_bits(wide_mask mask)
{
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(mask));
}

AFSM_INLINE wide_mask wide_mask_from_bits(uint32_t bits)
{
    __m256i lanes = _mm256_setr_epi32(1, 2, 4, 8, 16, 32, 64, 128);
    return _mm256_cmpeq_epi32(_mm256_set1_epi32((int)bits) & lanes, lanes);
}

AFSM_INLINE float wide_lowest(wide a)
{
    __m128 four = _mm_min_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    __m128 two = _mm_min_ps(four, _mm_movehl_ps(four, four));
    return min_f(two[0], two[1]);
}

AFSM_INLINE float wide_highest(wide a)
{
    return -wide_lowest(-a);
}
AFSM_INLINE void wide_store_integers(uint32_t *to, wide a)
{
    _mm256_storeu_si256((__m256i_u *)to, _mm256_cvttps_epi32(a));
}

typedef __m256i wide_packing;

AFSM_INLINE wide_packing wide_packing_make(uint32_t bits)
{
    uint64_t bytes = _pdep_u64(bits, 0x0101010101010101) * 0xff;
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((long long)_pext_u64(0x0706050403020100, bytes)));
}

AFSM_INLINE wide wide_pack(wide a, wide_packing packing)
{
    return _mm256_permutevar8x32_ps(a, packing);
}

AFSM_INLINE uint32_t common_groups(const uint16_t *a, const uint16_t *b, const uint16_t *c,
                                   const uint16_t *d)
{
    __m256i common = *(const __m256i_u *)a & *(const __m256i_u *)b & *(const __m256i_u *)c &
                     *(const __m256i_u *)d;
    __m256i empty = _mm256_cmpeq_epi16(common, _mm256_setzero_si256());
    return _pext_u32(~(uint32_t)_mm256_movemask_epi8(empty), 0x55555555);
}

AFSM_INLINE uint32_t wide_pick_bits(const uint16_t *mask, const uint32_t *positions)
{
    __m256i position = _mm256_loadu_si256((const __m256i_u *)positions);
    __m256i words = _mm256_i32gather_epi32((const int *)mask, _mm256_srli_epi32(position, 5), 4);
    return wide_bits(
        _mm256_sllv_epi32(words, _mm256_andnot_si256(position, _mm256_set1_epi32(31))));
}
