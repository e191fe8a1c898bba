#include "bake/meter.h"
#include "base/aabb.h"
#include "support/support.h"

#include <stdlib.h>

void meter_make(meter *m, const afsm_light *light, bool is_infinite, const double *weights,
                measure wanted)
{
    uint32_t count = afsm_light_sample_count(light);
    const dvec3 *samples = (const dvec3 *)afsm_light_samples(light);
    *m = (meter){wanted, is_infinite, .total_weight = weights ? 0 : 1,
                 .group_count = divide_up(count, METER_LANES)};
    m->last_byte = (uint8_t)low_bits((count - 1) % METER_LANES + 1);
    aabb64 box = aabb64_empty();
    for (uint32_t j = 0; j < count; j++) {
        box = aabb64_grow(box, samples[j]);
        m->total_weight += weights ? weights[j] : 0;
    }
    m->centre = aabb64_centre(box);
    m->radius = max_d(dvec3_max_norm(aabb64_half(box)), DBL_MIN);
    m->groups = allocate(m->group_count, sizeof *m->groups);
    for (uint32_t j = 0; j < count; j++) {
        meter_group *g = &m->groups[j / METER_LANES];
        uint32_t lane = j % METER_LANES;
        fvec3 v =
            fvec3_round(is_infinite ? dvec3_normalize(samples[j])
                                    : dvec3_scale(dvec3_sub(samples[j], m->centre), 1 / m->radius));
        g->x[lane] = v.x;
        g->y[lane] = v.y;
        g->z[lane] = v.z;
        g->weights[lane] = (float)(weights ? weights[j] / m->total_weight : 1.0 / count);
        g->worth[lane] = wanted == MEASURE_HOURS ? g->weights[lane] : 0;
    }
    for (unsigned i = 0; i < 256 * METER_LANES; i++)
        m->bits[i / METER_LANES][i % METER_LANES] = (float)(i / METER_LANES >> i % METER_LANES & 1);
}

void meter_free(meter *m)
{
    free(m->groups);
    m->groups = NULL;
}

/* Of the samples in a mask, or with NULL of all. The two are the same sum if all are visible. */
static float sum_worth(const meter *m, const uint8_t *mask)
{
    float sums[METER_LANES] = {0};
    for (size_t i = 0; i < m->group_count; i++) {
        const float *bits = m->bits[mask ? mask[i] : 255];
        AFSM_ROLLED
        for (int lane = 0; lane < METER_LANES; lane++)
            sums[lane] += bits[lane] * m->groups[i].worth[lane];
    }
    return ((sums[0] + sums[1]) + (sums[2] + sums[3])) +
           ((sums[4] + sums[5]) + (sums[6] + sums[7]));
}

/* Times the way's length. */
AFSM_INLINE float cosine_above(normal_pair n, fvec3 way)
{
    return fvec3_dot(n.face, way) > 0 ? max_f(fvec3_dot(n.shading, way), 0) : 0;
}

static void face_directions(meter *m, normal_pair n)
{
    for (meter_group *g = m->groups; g < m->groups + m->group_count; g++) {
        AFSM_ROLLED
        for (int i = 0; i < METER_LANES; i++)
            g->worth[i] = g->weights[i] * cosine_above(n, fvec3_make(g->x[i], g->y[i], g->z[i]));
    }
}

/* Ways are scaled to about 1, so that floats hold their squares. */
static void face_positions(meter *m, normal_pair n, dvec3 point)
{
    dvec3 to_centre = dvec3_sub(m->centre, point);
    double unit = 1 / (dvec3_max_norm(to_centre) + m->radius);
    fvec3 c = fvec3_round(dvec3_scale(to_centre, unit));
    float size = (float)(m->radius * unit);
    for (meter_group *g = m->groups; g < m->groups + m->group_count; g++) {
        AFSM_ROLLED
        for (int i = 0; i < METER_LANES; i++) {
            fvec3 way = {c.x + size * g->x[i], c.y + size * g->y[i], c.z + size * g->z[i]};
            g->worth[i] =
                g->weights[i] * cosine_above(n, way) / sqrtf(fvec3_dot(way, way) + FLT_MIN);
        }
    }
}

/* Whether each sample's bit is as in `byte`. */
static bool is_uniform(const meter *m, const uint8_t *mask, uint8_t byte)
{
    uint8_t differing = mask[m->group_count - 1] ^ (byte & m->last_byte);
    for (size_t i = 0; i + 1 < m->group_count; i++)
        differing |= mask[i] ^ byte;
    return !differing;
}

float meter_read(meter *m, dvec3 point, normal_pair n, const uint8_t *mask)
{
    if (is_uniform(m, mask, 0))
        return 0;
    if (m->wanted == MEASURE_SHARE && is_uniform(m, mask, UINT8_MAX))
        return 1;
    bool is_known = m->is_infinite && fvec3_sum_norm(fvec3_sub(n.face, m->normals.face)) == 0 &&
                    fvec3_sum_norm(fvec3_sub(n.shading, m->normals.shading)) == 0;
    if (m->wanted != MEASURE_HOURS && !is_known) {
        m->is_infinite ? face_directions(m, n) : face_positions(m, n, point);
        m->normals = n;
        m->whole_worth = sum_worth(m, NULL);
    }
    float seen = sum_worth(m, mask);
    if (m->wanted != MEASURE_SHARE)
        return (float)(seen * m->total_weight);
    return seen > 0 ? seen / m->whole_worth : 0;
}

double meter_full_scale(const meter *m)
{
    return m->wanted == MEASURE_SHARE ? 1 : m->total_weight;
}
