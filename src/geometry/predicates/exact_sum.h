/* The exact sign of a sum of products of three doubles, whatever their magnitudes. It works in
 * integers, so nothing underflows and a GPU needs no FP64 for it. */
#ifndef AFSM_GEOMETRY_PREDICATES_EXACT_SUM_H
#define AFSM_GEOMETRY_PREDICATES_EXACT_SUM_H

#include "base/vec3.h"

/* Four determinants, and one more. */
#define MOST_PRODUCTS 25
/* Of 32 bits: 3 * 53 for a product, 5 for the carries of 25, and a sign. */
#define SUM_LIMBS 6

typedef struct exact_sum {
    double factors[MOST_PRODUCTS][3];
    int count;
} exact_sum;

AFSM_INLINE void sum_add_product(exact_sum *sum, double a, double b, double c)
{
    double *factors = sum->factors[sum->count];
    factors[0] = a;
    factors[1] = b;
    factors[2] = c;
    sum->count += a != 0 && b != 0 && c != 0;
}

AFSM_RARE void sum_add_determinant(exact_sum *sum, dvec3 a, dvec3 b, dvec3 c)
{
    sum_add_product(sum, a.x, b.y, c.z);
    sum_add_product(sum, a.y, b.z, c.x);
    sum_add_product(sum, a.z, b.x, c.y);
    sum_add_product(sum, -a.x, b.z, c.y);
    sum_add_product(sum, -a.y, b.x, c.z);
    sum_add_product(sum, -a.z, b.y, c.x);
}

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

/* Adds a product of significands, with its sign, to a number in two's complement. */
AFSM_INLINE void limbs_add_product(uint32_t *total, const double *factors)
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
    uint64_t carry = (factors[0] < 0) ^ (factors[1] < 0) ^ (factors[2] < 0);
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
    uint32_t order[MOST_PRODUCTS]; /* a product's place, then its number */
    for (int i = 0; i < sum->count; i++) {
        const double *f = sum->factors[i];
        uint32_t key =
            (double_place(f[0]) + double_place(f[1]) + double_place(f[2])) << 8 | (uint32_t)i;
        int at = i;
        for (; at > 0 && order[at - 1] > key; at--)
            order[at] = order[at - 1];
        order[at] = key;
    }
    uint32_t total[SUM_LIMBS] = {0};
    uint32_t is_not_zero = 0;
    for (int i = 0; i < sum->count; i++) {
        is_not_zero |= limbs_shift_down(total, i ? (order[i] >> 8) - (order[i - 1] >> 8) : 0);
        limbs_add_product(total, sum->factors[order[i] & 0xff]);
    }
    AFSM_UNROLL
    for (int i = 0; i < SUM_LIMBS; i++)
        is_not_zero |= total[i];
    return total[SUM_LIMBS - 1] >> 31 ? -1 : is_not_zero != 0;
}

#endif
