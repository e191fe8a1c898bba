/* The exact signs, against GMP's rationals, on inputs that are degenerate or nearly so. */
#include "geometry/predicates/predicate.h"
#include "random.h"
#include "suites.h"

#include <gmp.h>

#define TRIALS 4000

typedef struct rational3 {
    mpq_t part[3];
} rational3;

/* a - w * b */
static void set_difference(rational3 *to, dvec3 a, dvec3 b, double w)
{
    const double ends[2][3] = {{a.x, a.y, a.z}, {b.x * w, b.y * w, b.z * w}};
    mpq_t other;
    mpq_init(other);
    for (int i = 0; i < 3; i++) {
        mpq_init(to->part[i]);
        mpq_set_d(to->part[i], ends[0][i]);
        mpq_set_d(other, ends[1][i]);
        mpq_sub(to->part[i], to->part[i], other);
    }
    mpq_clear(other);
}

/* Of the dot product of the first two, or with three of their determinant. Clears them. */
static int sign_of(rational3 *v, int count)
{
    mpq_t sum;
    mpq_t term;
    mpq_inits(sum, term, NULL);
    for (int i = 0; i < (count == 3 ? 6 : 3); i++) {
        int step = i < 3 ? 1 : 2;
        mpq_mul(term, v[0].part[i % 3], v[1].part[(i + (count == 3 ? step : 0)) % 3]);
        if (count == 3)
            mpq_mul(term, term, v[2].part[(i + 2 * step) % 3]);
        (i < 3 ? mpq_add : mpq_sub)(sum, sum, term);
    }
    int sign = mpq_sgn(sum);
    mpq_clears(sum, term, NULL);
    for (int i = 0; i < 3 * count; i++)
        mpq_clear(v[i / 3].part[i % 3]);
    return sign;
}

/* Small whole numbers, which tie, or any. Each axis has a scale of its own, down to denormals. */
static dvec3 draw(random_source *random, const double *scales, int trial)
{
    dvec3 v = random_vector(random, 3);
    v = trial % 2 ? v : dvec3_make(rint(v.x), rint(v.y), rint(v.z));
    return dvec3_make(v.x * scales[0], v.y * scales[1], v.z * scales[2]);
}

static void draw_scales(random_source *random, double *scales, int trial)
{
    for (int i = 0; i < 3; i++)
        scales[i] = trial % 3 == 0        ? 1
                    : trial % 3 == 1 && i ? scales[0]
                                          : ldexp(1, 97 - (int)random_below(random, 1165));
}

TEST(orientation_is_exact_at_any_magnitude)
{
    random_source random = {1};
    int found[3] = {0};
    for (int trial = 0; trial < TRIALS; trial++) {
        double scales[3];
        draw_scales(&random, scales, trial);
        dvec3 p[4];
        for (int i = 0; i < 4; i++)
            p[i] = draw(&random, scales, trial);
        double w = trial % 5 != 0;
        if (trial % 4 == 1)
            p[3] =
                dvec3_add_scaled(dvec3_add_scaled(dvec3_scale(p[0], w), dvec3_sub(p[1], p[0]), 0.3),
                                 dvec3_sub(p[2], p[0]), 0.6);
        if (trial % 7 == 0)
            p[trial % 4] = dvec3_scale(p[trial % 4], 0x1p-400);
        rational3 v[3];
        for (int i = 0; i < 3; i++)
            set_difference(&v[i], p[i + 1], p[0], i == 2 ? w : 1);
        int truth = sign_of(v, 3);
        if (orientation(p[0], p[1], p[2], p[3], w) != truth ||
            orientation_by_sum(p[0], p[1], p[2], p[3], w) != truth)
            ck_abort_msg("trial %d should give %d", trial, truth);
        found[truth + 1]++;
    }
    ck_assert(found[0] > 100 && found[1] > 100 && found[2] > 100);
}

TEST(the_horizon_is_exact_at_any_magnitude)
{
    random_source random = {2};
    int above = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        double scales[3];
        draw_scales(&random, scales, trial);
        dvec3 p = draw(&random, scales, trial);
        dvec3 sample = draw(&random, scales, trial);
        double w = trial % 5 != 0;
        dvec3 normal = dvec3_cross(dvec3_rescale(dvec3_add_scaled(sample, p, -w)),
                                   draw(&random, (const double[]){1, 1, 1}, trial));
        normal = dvec3_scale(normal, trial % 7 ? 1 : 0x1p-900);
        rational3 v[2];
        set_difference(&v[0], normal, normal, 0);
        set_difference(&v[1], sample, p, w);
        bool truth = sign_of(v, 2) > 0;
        if (above_horizon(p, normal, sample, w) != truth)
            ck_abort_msg("trial %d should give %d", trial, truth);
        above += truth;
    }
    ck_assert_int_gt(above, 100);
}
