/* The exact sign of a sum of products of three doubles, whatever their magnitudes. This is the
 * fallback of orientation.h. It works in integers, so nothing underflows and a GPU needs no FP64.
 *
 * A double is an integer significand times a power of two, and so is each product. The products are
 * sorted by exponent and added, smallest first, to a multi-word integer that is shifted right to
 * the exponent of each in turn. A few words therefore serve for any range of exponents. */
#ifndef AFSM_GEOMETRY_PREDICATES_EXACT_SUM_H
#define AFSM_GEOMETRY_PREDICATES_EXACT_SUM_H

#include "base/assert.h"
#include "base/vec3.h"

/* The largest sum has four determinants of 6 products each, and sliver_side's tolerance. */
#define MOST_PRODUCTS 25
/* The number of 32-bit words, or limbs, in the running total. It needs 3 * 53 bits for a product of
 * significands, 5 for the carries from 25 products, and a sign bit. */
#define SUM_LIMBS 6

/* The largest sum has five vectors as factors, and two scalars. An index must fit in 5 bits. */
#define MOST_FACTORS 17
/* Marks a product that is subtracted. */
#define NEGATED 0x8000U

/* A sum that is being collected. Products refer to their factors by index, which keeps a GPU
 * thread's stack small. Bits 0-14 of a product hold three indices into `factors`, bit 15 is
 * NEGATED, and bits 16-31 hold the sum of the factors' double_exponent.
 *
 * The first `count` products are in ascending order, and none of them has a factor of zero. */
typedef struct exact_sum {
    double factors[MOST_FACTORS];
    uint32_t products[MOST_PRODUCTS];
    uint32_t factor_count, count;
} exact_sum;

/* A double's magnitude is double_significand * 2^(double_exponent - 1075), even if it is
 * subnormal. */
AFSM_INLINE uint32_t double_exponent(double value)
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

/* Stores a factor, and returns its index. */
AFSM_INLINE uint32_t sum_keep(exact_sum *sum, double factor)
{
    AFSM_ASSERT(sum->factor_count < MOST_FACTORS);
    sum->factors[sum->factor_count] = factor;
    return sum->factor_count++;
}

/* Stores a vector's components as three consecutive factors, and returns the index of x. */
AFSM_INLINE uint32_t sum_keep_vector(exact_sum *sum, dvec3 v)
{
    uint32_t first = sum_keep(sum, v.x);
    sum_keep(sum, v.y);
    sum_keep(sum, v.z);
    return first;
}

/* Adds the product of the factors with indices a, b and c. `sign` is 0, or NEGATED to subtract
 * it. */
AFSM_INLINE void sum_add_product(exact_sum *sum, uint32_t sign, uint32_t a, uint32_t b, uint32_t c)
{
    const double *f = sum->factors;
    if (f[a] == 0 || f[b] == 0 || f[c] == 0)
        return;
    AFSM_ASSERT(sum->count < MOST_PRODUCTS);
    uint32_t product = (double_exponent(f[a]) + double_exponent(f[b]) + double_exponent(f[c]))
                           << 16 |
                       sign | a << 10 | b << 5 | c;
    uint32_t at = sum->count++;
    for (; at > 0 && sum->products[at - 1] > product; at--)
        sum->products[at] = sum->products[at - 1];
    sum->products[at] = product;
}

/* Adds the determinant a . (b x c) of three vectors, given by their indices from
 * sum_keep_vector. */
AFSM_RARE void sum_add_determinant(exact_sum *sum, uint32_t a, uint32_t b, uint32_t c)
{
    for (uint32_t i = 0; i < 3; i++) {
        sum_add_product(sum, 0, a + i, b + (i + 1) % 3, c + (i + 2) % 3);
        sum_add_product(sum, NEGATED, a + i, b + (i + 2) % 3, c + (i + 1) % 3);
    }
}

/* Adds the signed product of three factors' significands to `total`, which is in two's complement
 * with its least significant limb first. */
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

/* Divides `total` by 2^bits, rounding towards minus infinity. Returns whether there is a
 * remainder. */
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

/* Returns -1, 0 or 1. Products are added from the lowest exponent up. The bits that are shifted out
 * on the way are never negative, and together are worth less than one unit of the total. So they
 * decide the sign only if the total ends up as zero. */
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
