/* What floats cannot hold beside the rest: casters that are outliers, and stray points. Both are
 * tested here, a point at a time and from doubles, so that they cost the others nothing. */
#ifndef AFSM_GEOMETRY_OUTLIERS_OUTLIERS_H
#define AFSM_GEOMETRY_OUTLIERS_OUTLIERS_H

#include "geometry/bvh/sweep.h"
#include "geometry/light/light_pass.h"
#include "geometry/regions/pair.h"

#define MASK_WORDS (PASS_SAMPLES / 32)
/* A point turns to rays once it has met this many casters for each sample. */
#define CASTERS_PER_RAY 2

/* A point, and the samples that it still sees: 32 to a word, and the words `pitch` apart. */
typedef struct lone_point {
    const light_pass *pass;
    dvec3 position;
    hit_rule rule;
    uint32_t *mask;
    size_t pitch;
} lone_point;

/* A plane in the pattern's space, scaled so that no sample is farther than 1 from it. */
typedef struct lone_plane {
    light_plane plane;
    float error;
    int all; /* 1 if all samples are surely inside, -1 if all are outside */
} lone_plane;

/* What a lone point needs while it is tested. That is too much for a GPU thread's stack, which the
 * driver reserves for every thread that the device can hold. So the caller says where it lies. */
typedef struct lone_scratch {
    sweep_walk walk;
    world_caster caster;
    lone_plane planes[4];
} lone_scratch;

/* `normal` is the cross product of two differences, each rescaled to below 1, so each of its parts
 * is off by 7 roundings. `allowance` is a height that counts as none. */
AFSM_INLINE lone_plane lone_plane_make(const light_pose *light, dvec3 normal, dvec3 through,
                                       double allowance)
{
    dvec3 to_light = dvec3_add_scaled(light->centre, through, -light->w);
    dvec3 slope = dvec3_make(dvec3_dot(normal, light->axes[0]), dvec3_dot(normal, light->axes[1]),
                             dvec3_dot(normal, light->axes[2]));
    double offset = dvec3_dot(normal, to_light);
    double reach = dvec3_sum_norm(slope);
    /* Evaluating it adds 4 roundings of a normal below 2, and plane_side's own error is 32 times
     * a square below 1. A sample is within 16 of its error bound from where the pattern puts it. */
    double error = 64 * DOUBLE_ROUNDOFF * (dvec3_sum_norm(to_light) + pose_extent(light)) +
                   16 * light->error_bound * dvec3_sum_norm(normal) + allowance + 8 * DBL_MIN;
    /* In floats, each term is rounded once, its part of the pattern once, and the sum 3 times. */
    error += ROUNDINGS(6) * (fabs(offset) + reach);
    double unit = unit_scale(fabs(offset) + reach + error);
    lone_plane p = {
        {simd3_set(fvec3_round(dvec3_scale(slope, unit))), simd_set((float)(offset * unit))},
        (float)(error * unit),
        (offset > reach + error) - (offset < -reach - error)};
    return p;
}

/* Whether every crossing between the point and a sample blocks. */
AFSM_INLINE bool planes_decide(const lone_point *p, const world_caster *o)
{
    return p->rule.max_distance == 0 && !o->texture;
}

/* The caster's own plane, and those through the point and each edge. A blocked sample is inside all
 * four. Returns 1 if it surely blocks all samples, and -1 if none. */
AFSM_INLINE int lone_planes_make(const lone_point *p, const world_caster *o, int side,
                                 lone_plane *planes)
{
    const caster *c = &o->shape;
    const light_pose *light = &p->pass->pose;
    double allowance =
        caster_plane_error(c) +
        fvec3_sum_norm(c->normal) * sample_error(c, light, light->box, p->rule.roundoff);
    planes[3] =
        lone_plane_make(light, dvec3_scale(caster_cross(c, unit_scale(caster_size(c))), side),
                        c->corner[0], light->w * allowance);
    int all = planes[3].all;
    for (int i = 0; i < 3 && all >= 0; i++) {
        dvec3 corner = c->corner[i];
        dvec3 normal = dvec3_cross(dvec3_rescale(dvec3_sub(corner, p->position)),
                                   dvec3_rescale(dvec3_sub(c->corner[i == 2 ? 0 : i + 1], corner)));
        bool is_corner_nearer = dvec3_max_norm(dvec3_sub(light->centre, corner)) <
                                dvec3_max_norm(dvec3_sub(light->centre, p->position));
        planes[i] = lone_plane_make(light, dvec3_scale(normal, side),
                                    is_corner_nearer ? corner : p->position, 0);
        all = planes[i].all < all ? planes[i].all : all;
    }
    return all > 0 && !planes_decide(p, o) ? 0 : all;
}

/* Of 32 samples from `first` on, sets `hits` to those that are surely inside all four planes, and
 * returns those that are surely outside one. */
AFSM_INLINE uint32_t lone_classify_word(const light_pass *pass, const lone_plane *planes,
                                        uint32_t first, uint32_t *hits)
{
    uint32_t misses = *hits = 0;
    for (uint32_t at = 0; at < 32; at += SIMD_WIDTH) {
        simd3 t = simd3_load(&pass->pattern.t[0][first + at], PASS_SAMPLES);
        simd least = simd_set(1);
        simd most = least;
        AFSM_UNROLL
        for (int i = 0; i < 4; i++) {
            simd height = light_plane_at(planes[i].plane, t);
            least = simd_min(least, height - planes[i].error);
            most = simd_min(most, height + planes[i].error);
        }
        *hits |= simd_bits(simd_less(simd_set(0), least)) << at;
        misses |= simd_bits(simd_less(most, simd_set(0))) << at;
    }
    return misses;
}

/* Those of 32 samples, from `first` on, that the caster blocks. */
AFSM_INLINE uint32_t lone_test_word(const lone_point *p, const world_caster *o, int side,
                                    const lone_plane *planes, uint32_t first, uint32_t open)
{
    uint32_t hits = 0;
    uint32_t misses = lone_classify_word(p->pass, planes, first, &hits);
    hits = planes_decide(p, o) ? hits : 0;
    for (uint32_t doubts = open & ~(hits | misses); doubts; doubts &= doubts - 1)
        hits |= (uint32_t)hit_blocks(&p->rule, o, p->position, side,
                                     p->pass->sample[first + lowest_bit(doubts)])
                << lowest_bit(doubts);
    return hits;
}

AFSM_INLINE int lone_side(const lone_point *p, const world_caster *o)
{
    return caster_has_area(&o->shape) ? caster_side(&o->shape, p->position, p->rule.roundoff) : 0;
}

/* Clears the samples that a caster blocks. Returns false if that leaves the point dark.
 * `planes` has room for four. */
AFSM_RARE bool lone_test_caster(const lone_point *p, const world_caster *o, lone_plane *planes)
{
    int side = lone_side(p, o);
    int all = side ? lone_planes_make(p, o, side, planes) : -1;
    if (all < 0)
        return true;
    uint32_t seen = 0;
    for (uint32_t first = 0; first < p->pass->pattern.count; first += 32) {
        uint32_t *word = &p->mask[first / 32 * p->pitch];
        if (*word)
            *word &= all ? 0 : ~lone_test_word(p, o, side, planes, first, *word);
        seen |= *word;
    }
    return seen != 0;
}

/* Whether any caster of a set blocks one sample. */
AFSM_RARE bool lone_ray_is_blocked(const lone_point *p, const scene_bvh *tree, uint32_t sample,
                                   sweep_set casters, lone_scratch *scratch)
{
    dvec3 end = p->pass->sample[sample];
    sweep_start(&scratch->walk, tree, aabb64_make(p->position, p->position), aabb64_make(end, end),
                p->pass->pose.w, casters);
    for (caster_id id; sweep_next(&scratch->walk, &id);) {
        scratch->caster = world_caster_at(tree, id);
        if (hit_blocks(&p->rule, &scratch->caster, p->position, lone_side(p, &scratch->caster),
                       end))
            return true;
    }
    return false;
}

/* Clears the samples that the casters of a set block. */
AFSM_RARE void lone_cast_shadows(const lone_point *p, const scene_bvh *tree, sweep_set casters,
                                 lone_scratch *scratch)
{
    const light_pose *light = &p->pass->pose;
    uint32_t samples = p->pass->pattern.count;
    sweep_start(&scratch->walk, tree, aabb64_make(p->position, p->position), light->box, light->w,
                casters);
    for (uint32_t met = 0; met < CASTERS_PER_RAY * samples + BVH_WIDTH; met++) {
        caster_id id;
        if (!sweep_next(&scratch->walk, &id))
            return;
        scratch->caster = world_caster_at(tree, id);
        if (!lone_test_caster(p, &scratch->caster, scratch->planes))
            return;
    }
    for (uint32_t j = 0; j < samples; j++) {
        uint32_t *word = &p->mask[j / 32 * p->pitch];
        if (*word >> j % 32 & 1 && lone_ray_is_blocked(p, tree, j, casters, scratch))
            *word &= ~(1U << j % 32);
    }
}

/* Whether a caster's plane may have a point of a box on one side, and a sample on the other. */
AFSM_INLINE bool plane_may_part(const caster *c, aabb64 points, const light_pose *light)
{
    int sides[2] = {0,
                    0}; /* of the points and the light: bit 0 for one side, bit 1 for the other */
    for (int corner = 0; corner < 8; corner++) {
        int side =
            orientation(c->corner[0], c->corner[1], c->corner[2], aabb64_corner(points, corner), 1);
        sides[0] |= (side > 0) | (side < 0) << 1;
        side = orientation(c->corner[0], c->corner[1], c->corner[2],
                           aabb64_corner(light->box, corner), light->w);
        sides[1] |= (side < 0) | (side > 0) << 1;
    }
    return (sides[0] & sides[1]) != 0;
}

/* False when no outlier shadows any point in a box, as is so for a wide floor beneath them. */
AFSM_RARE bool outliers_may_shadow(const scene_bvh *tree, aabb64 points, const light_pose *light)
{
    sweep_walk walk;
    sweep_start(&walk, tree, points, light->box, light->w, SWEEP_OUTLIERS);
    for (caster_id id; sweep_next(&walk, &id);) {
        const caster c = scene_caster(tree, id);
        if (plane_may_part(&c, points, light))
            return true;
    }
    return false;
}

#endif
