/* Shadows that the float strategies cannot compute: those of outliers, which are casters far beyond
 * the rest (casters/caster_space.h), and those on strays, which are such points
 * (light/point_range.h). Handling them apart keeps them from costing the others precision or time.
 *
 * They are tested one point at a time, which is called a lone point:
 *
 *   1. Sweep a box from the point to the light through the BVH, in doubles (bvh/sweep.h).
 *   2. For each caster, build four planes in doubles: its own, and those through the point and its
 *      edges. Often they show that it hides all of the light or none.
 *   3. Otherwise test the samples against the planes in floats, and leave close calls to the hit
 *      rule.
 *   4. If the sweep meets too many casters, trace each remaining sample as a ray instead. */
#ifndef AFSM_GEOMETRY_OUTLIERS_OUTLIERS_H
#define AFSM_GEOMETRY_OUTLIERS_OUTLIERS_H

#include "geometry/bvh/sweep.h"
#include "geometry/light/light_pass.h"
#include "geometry/regions/pair.h"

/* The number of 32-bit words in the mask of one pass. */
#define MASK_WORDS (PASS_SAMPLES / 32)
/* A point switches to single rays once its sweep has met this many casters for each sample. */
#define CASTERS_PER_RAY 2

/* A point, and the mask of the samples that it still sees. Word i, for samples 32 i to 32 i + 31,
 * is mask[i * pitch]. */
typedef struct lone_point {
    const light_pass *pass;
    dvec3 position;
    hit_rule rule;
    uint32_t *mask;
    size_t pitch;
} lone_point;

/* A plane in the pattern's coordinates, scaled so that its value at any sample is below 1 in
 * magnitude. `error` bounds the error of that value. */
typedef struct lone_plane {
    light_plane plane;
    float error;
    int all; /* 1 if all samples are surely inside, -1 if all are surely outside, or else 0 */
} lone_plane;

/* The working memory of a lone point. It is too large for a GPU thread's stack, which the driver
 * reserves for every thread that the device can hold, so the caller provides it. */
typedef struct lone_scratch {
    sweep_walk walk;
    world_caster caster;
    lone_plane planes[4];
} lone_scratch;

/* The plane with this normal through the position `through`. `normal` must be the cross product of
 * two differences, each scaled to a max norm below 1. A height of up to `allowance` counts as 0. */
AFSM_INLINE lone_plane lone_plane_make(const light_pose *light, dvec3 normal, dvec3 through,
                                       double allowance)
{
    dvec3 to_light = dvec3_add_scaled(light->centre, through, -light->w);
    dvec3 slope = dvec3_make(dvec3_dot(normal, light->axes[0]), dvec3_dot(normal, light->axes[1]),
                             dvec3_dot(normal, light->axes[2]));
    double offset = dvec3_dot(normal, to_light);
    double reach = dvec3_sum_norm(slope);
    /* With span = |to_light|_1 + pose_extent, the height of a sample in doubles has
     *
     *     |computed - exact| <= 64 U span + 16 error_bound |normal|_1.
     *
     * The 64 is 7 for the error of the normal's components, and 8 for 4 roundings of a normal below
     * 2. For the caster's own plane, it also has the 32 of plane_side's allowance and the 16 of its
     * arithmetic. The second term is how far a sample may be from where the pattern puts it. */
    double error = 64 * DOUBLE_ROUNDOFF * (dvec3_sum_norm(to_light) + pose_extent(light)) +
                   16 * light->error_bound * dvec3_sum_norm(normal) + allowance + 8 * DBL_MIN;
    /* In floats, each term of the plane's value has 5 roundings: 1 in its coefficient, 1 in the
     * pattern's coordinate, and 3 in the sum. The sixth is a margin. */
    error += ROUNDINGS(6) * (fabs(offset) + reach);
    double unit = unit_scale(fabs(offset) + reach + error);
    lone_plane p = {
        {simd3_set(fvec3_round(dvec3_scale(slope, unit))), simd_set((float)(offset * unit))},
        (float)(error * unit),
        (offset > reach + error) - (offset < -reach - error)};
    return p;
}

/* Whether the four planes alone decide a block: there is no max_distance and no alpha test. */
AFSM_INLINE bool planes_decide(const lone_point *p, const world_caster *o)
{
    return p->rule.max_distance == 0 && !o->texture;
}

/* Makes the planes through the point and each edge, and the caster's own as planes[3]. A blocked
 * sample is inside all four. Returns 1 if the caster surely blocks all samples, -1 if it surely
 * blocks none, and otherwise 0. After -1, some of the planes may not be set. */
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

/* Classifies the 32 samples from `first` on. Sets `hits` to those that are surely inside all four
 * planes, and returns those that are surely outside one. */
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

/* Returns which of the 32 samples from `first` on the caster blocks. Only the bits that are set in
 * `open` are sure to be decided. */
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

/* Whether any caster of a set blocks the sample with this index in the pattern. */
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

/* Whether a caster's plane may have a point of the box on one side, and a sample on the other. */
AFSM_INLINE bool plane_may_separate(const caster *c, aabb64 points, const light_pose *light)
{
    /* For the points and for the light, a bit for each side of the plane that a corner is on. The
     * light's two bits are swapped, so a common bit means opposite sides. */
    int sides[2] = {0, 0};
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

/* Returns false only if no outlier shadows any point in the box. That skips all work for the most
 * common outlier, a huge ground plane beneath the points. */
AFSM_RARE bool outliers_may_shadow(const scene_bvh *tree, aabb64 points, const light_pose *light)
{
    sweep_walk walk;
    sweep_start(&walk, tree, points, light->box, light->w, SWEEP_OUTLIERS);
    for (caster_id id; sweep_next(&walk, &id);) {
        const caster c = scene_caster(tree, id);
        if (plane_may_separate(&c, points, light))
            return true;
    }
    return false;
}

#endif
