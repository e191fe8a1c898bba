/* The exact sign of a sum of products of three doubles, whatever their magnitudes. It works in
 * integers, so nothing underflows and a GPU needs no FP64 for it. */
#ifndef AFSM_GEOMETRY_PREDICATES_EXACT_SUM_H
#define AFSM_GEOMETRY_PREDICATES_EXACT_SUM_H

#include "base/assert.h"
#include "base/vec3.h"

/* Four determinants, and one more. */
#define MOST_PRODUCTS 25
/* Of 32 bits: 3 * 53 for a product, 5 for the carries of 25, and a sign. */
#define SUM_LIMBS 6

/* Five vectors, and two more. */
#define MOST_FACTORS 17
#define NEGATED 0x8000U

/* Products name their factors by number, which keeps a GPU thread's stack small. Bits 0-14 of a
 * product hold three such numbers, bit 15 is NEGATED, and bits 16-31 hold the sum of the factors'
 * places. The products are kept in ascending order. */
typedef struct exact_sum {
    double factors[MOST_FACTORS];
    uint32_t products[MOST_PRODUCTS];
    uint32_t factor_count, count;
} exact_sum;

/* A double's magnitude is its significand times 2^(place - 1075). */
AFSM_INLINE uint32_t double_place(double value)
{
    return biased_exponent(value) ? biased_exponent(value) : 1;
}
AFSM_INLINE uint64_t double_significand(double value)
{
    return (double_bits(value) & ((1ULL << 52) - 1)) | (uint64_t)(biased_exponent(value) != 0)
                                                           << 52;
}

AFSM_INLINE void sum_start(exact_sum *sum)
{
    sum->factor_count = sum->count = 0;
}

/* Returns the factor's number. */
AFSM_INLINE uint32_t sum_keep(exact_sum *sum, double factor)
{
    AFSM_ASSERT(sum->factor_count < MOST_FACTORS);
    sum->factors[sum->factor_count] = factor;
    return sum->factor_count++;
}

/* Returns the number of x, which those of y and z follow. */
AFSM_INLINE uint32_t sum_keep_vector(exact_sum *sum, dvec3 v)
{
    uint32_t first = sum_keep(sum, v.x);
    sum_keep(sum, v.y);
    sum_keep(sum, v.z);
    return first;
}

/* `sign` is 0 or NEGATED. */
AFSM_INLINE void sum_add_product(exact_sum *sum, uint32_t sign, uint32_t a, uint32_t b, uint32_t c)
{
    const double *f = sum->factors;
    if (f[a] == 0 || f[b] == 0 || f[c] == 0)
        return;
    AFSM_ASSERT(sum->count < MOST_PRODUCTS);
    uint32_t product = (double_place(f[a]) + double_place(f[b]) + double_place(f[c])) << 16 | sign |
                       a << 10 | b << 5 | c;
    uint32_t at = sum->count++;
    for (; at > 0 && sum->products[at - 1] > product; at--)
        sum->products[at] = sum->products[at - 1];
    sum->products[at] = product;
}

/* Of three vectors that the sum keeps. */
AFSM_RARE void sum_add_determinant(exact_sum *sum, uint32_t a, uint32_t b, uint32_t c)
{
    for (uint32_t i = 0; i < 3; i++) {
        sum_add_product(sum, 0, a + i, b + (i + 1) % 3, c + (i + 2) % 3);
        sum_add_product(sum, NEGATED, a + i, b + (i + 2) % 3, c + (i + 1) % 3);
    }
}

/* Adds a product of significands, with its sign, to a number in two's complement. */
AFSM_INLINE void limbs_add_product(uint32_t *total, const double *factors, bool is_negated)
{
    uint32_t product[SUM_LIMBS] = {1};
    AFSM_UNROLL
    for (int k = 0; k < 3; k++) {
        uint64_t significand = double_significand(factors[k]);
        uint64_t carry = 0;
        AFSM_UNROLL
        for (int i = 0; i < SUM_LIMBS; i++) {
            uint64_t low = (significand & UINT32_MAX) * product[i] + (carry & UINT32_MAX);
            carry = (carry >> 32) + (low >> 32) + (significand >> 32) * product[i];
            product[i] = (uint32_t)low;
        }
    }
    uint64_t carry = (factors[0] < 0) ^ (factors[1] < 0) ^ (factors[2] < 0) ^ is_negated;
    uint32_t complement = carry ? UINT32_MAX : 0;
    AFSM_UNROLL
    for (int i = 0; i < SUM_LIMBS; i++) {
        carry += (uint64_t)total[i] + (product[i] ^ complement);
        total[i] = (uint32_t)carry;
        carry >>= 32;
    }
}

/* Divides by 2^bits, rounding down. Returns whether that left a rest. */
AFSM_INLINE bool limbs_shift_down(uint32_t *total, uint32_t bits)
{
    uint32_t sign = total[SUM_LIMBS - 1] >> 31 ? UINT32_MAX : 0;
    uint32_t rest = 0;
    for (bits = min_u32(bits, 32 * SUM_LIMBS); bits > 0;) {
        uint32_t step = min_u32(bits, 32);
        rest |= total[0] & low_bits(step);
        AFSM_UNROLL
        for (int i = 0; i < SUM_LIMBS; i++)
            total[i] =
                (uint32_t)(((uint64_t)(i + 1 < SUM_LIMBS ? total[i + 1] : sign) << 32 | total[i]) >>
                           step);
        bits -= step;
    }
    return rest != 0;
}

/* Products are added from the lowest place up. What is shifted out is never negative, and is less
 * than one unit of what stays, so it matters only if that ends up as zero. */
AFSM_RARE int sum_sign(const exact_sum *sum)
{
    uint32_t total[SUM_LIMBS] = {0};
    uint32_t is_not_zero = 0;
    for (uint32_t i = 0; i < sum->count; i++) {
        uint32_t product = sum->products[i];
        const double factors[3] = {sum->factors[product >> 10 & 31],
                                   sum->factors[product >> 5 & 31], sum->factors[product & 31]};
        is_not_zero |=
            limbs_shift_down(total, i ? (product >> 16) - (sum->products[i - 1] >> 16) : 0);
        limbs_add_product(total, factors, product & NEGATED);
    }
    AFSM_UNROLL
    for (int i = 0; i < SUM_LIMBS; i++)
        is_not_zero |= total[i];
    return total[SUM_LIMBS - 1] >> 31 ? -1 : is_not_zero != 0;
}

#endif
