/* A point's rays through the forest, up to 256 at a time. Near the point its groups of rays are
 * thin beside the boxes, and one test of a box serves all of them, a group to a lane. Where a box
 * is narrower than a group, each group goes on by itself, a ray to a lane. */
#include "cpu/stages.h"
#include "geometry/fog/forest_depths.h"

#define FAN_GROUPS (FAN_SAMPLES / GROUP_SAMPLES)
/* On a link of a walk by groups. */
#define NARROW_LINK 0x40000000U
/* For the roundings of a box around ways, and of the test that uses it. */
#define WAY_MARGIN ROUNDINGS(16)

typedef struct fan {
    ray_lanes rays[FAN_GROUPS];
    /* Around each group's ways. */
    alignas(64) float middle[3][FAN_GROUPS];
    float half[3][FAN_GROUPS];
    float low_inverse[3][FAN_GROUPS], high_inverse[3][FAN_GROUPS];
    float length[FAN_GROUPS];
    fvec3 whole_middle, whole_half; /* around all of them */
    float spread;                   /* a group's typical half */
    uint32_t open[FAN_GROUPS];
    uint32_t open_groups;
    const fan_samples *samples;
    const forest *trees;
    ray_origin from;
} fan;

static ray_group group_of(const fan *f, uint32_t group)
{
    return (ray_group){&f->rays[group], f->samples, group * GROUP_SAMPLES};
}

static void set_open(fan *f, uint32_t group, uint32_t open)
{
    f->open[group] = open;
    f->open_groups &= ~((uint32_t)!open << group);
}

static void aim_group(fan *f, uint32_t group)
{
    ray_lanes *rays = &f->rays[group];
    const dvec3 p = f->from.position;
    const double w = f->from.light->w;
    const double length_unit = f->from.length_unit;
    const fan_samples *__restrict samples = f->samples;
    const double *x = samples->places[0] + (size_t)group * GROUP_SAMPLES;
    AFSM_ROLLED
    for (uint32_t lane = 0; lane < GROUP_SAMPLES; lane++)
        ray_lanes_set(rays, lane, p, w, length_unit,
                      dvec3_make(x[lane], x[lane + FAN_SAMPLES], x[lane + 2 * FAN_SAMPLES]));
    for (uint32_t lane = 0; lane < GROUP_SAMPLES && f->from.max_distance > 0; lane++)
        ray_lanes_limit(rays, lane, &f->from, fan_sample(samples, group * GROUP_SAMPLES + lane));
}

/* Returns the box around its ways. */
static aabb bound_group(fan *f, uint32_t group)
{
    const ray_lanes *rays = &f->rays[group];
    simd lows[3];
    simd highs[3];
    simd length = simd_load(rays->length);
    for (int axis = 0; axis < 3; axis++) {
        lows[axis] = highs[axis] = simd_load(rays->way[axis]);
        for (uint32_t at = SIMD_WIDTH; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            lows[axis] = simd_min(lows[axis], simd_load(rays->way[axis] + at));
            highs[axis] = simd_max(highs[axis], simd_load(rays->way[axis] + at));
            length = simd_max(length, simd_load(rays->length + at));
        }
    }
    float least[8];
    simd_lowest_of_4(lows[0], lows[1], lows[2], -length, least);
    simd_lowest_of_4(-highs[0], -highs[1], -highs[2], -length, least + 4);
    float widest = 0;
    for (int axis = 0; axis < 3; axis++) {
        float low = least[axis];
        float high = -least[4 + axis];
        f->low_inverse[axis][group] = way_inverse(low);
        f->high_inverse[axis][group] = way_inverse(high);
        f->middle[axis][group] = 0.5F * (low + high);
        f->half[axis][group] = 0.5F * (high - low) + WAY_MARGIN;
        widest = max_f(widest, f->half[axis][group]);
    }
    f->length[group] = -least[3];
    f->spread += widest;
    return (aabb){{least[0], least[1], least[2]}, {-least[4], -least[5], -least[6]}};
}

/* Along an axis a group fills from its lowest way to its highest. If those part, it never leaves.
 */
AFSM_INLINE uint32_t groups_meet_box(const fan *f, const tree_frame *frame,
                                     const placed_boxes *boxes, uint32_t child)
{
    uint32_t missed = 0;
    for (uint32_t at = 0; at < FAN_GROUPS; at += SIMD_WIDTH) {
        simd enters = simd_set(0);
        simd leaves = RAY_REACH(simd_load(f->length + at), frame);
        AFSM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            simd low = simd_load(f->low_inverse[axis] + at);
            simd high = simd_load(f->high_inverse[axis] + at);
            simd_mask do_part = simd_less_in(simd_less(low, simd_set(0)), simd_set(0), high);
            simd a = low * boxes->high[axis][child];
            simd b = high * boxes->low[axis][child];
            simd later = simd_max(a, b);
            enters = simd_max(enters, simd_select(do_part, later, simd_min(a, b)));
            leaves = simd_select(do_part, leaves, simd_min(leaves, later));
        }
        missed |= simd_bits(simd_less(leaves, enters)) << at;
    }
    return ~missed;
}

/* As walk_rays, but it also stops at nodes that are narrow. */
AFSM_INLINE uint32_t walk_groups(box_walk *walk, const tree_node *nodes, const tree_frame *frame,
                                 const fan *f, uint32_t *found)
{
    while (walk->count > 0) {
        uint32_t link = *found = walk->links[--walk->count];
        uint32_t groups = walk->lanes[walk->count] & f->open_groups;
        if (!groups)
            continue;
        if (link & (LEAF_LINK | NARROW_LINK))
            return groups;
        const tree_node *node = &nodes[link];
        placed_boxes boxes;
        place_boxes(node, frame, &boxes);
        uint32_t links[TREE_WIDTH];
        float narrow = NARROW_BOX * f->spread;
        AFSM_ROLLED
        for (uint32_t i = 0; i < TREE_WIDTH; i++) {
            float size = 0;
            float distance = 0;
            AFSM_UNROLL
            for (int axis = 0; axis < 3; axis++) {
                size = max_f(size, boxes.high[axis][i] - boxes.low[axis][i]);
                distance = max_f(distance, fabsf(boxes.high[axis][i] + boxes.low[axis][i]));
            }
            links[i] = node->links[i] | (size < narrow * distance ? NARROW_LINK : 0);
        }
        for (uint32_t i = 0; i < TREE_WIDTH; i++)
            walk_push(walk, links[i],
                      node->half[0][i] < 0 ? 0 : groups & groups_meet_box(f, frame, &boxes, i));
    }
    return 0;
}

/* The groups that are not wholly outside one of a triangle's edges. */
AFSM_INLINE uint32_t groups_may_meet(const fan *f, const met_triangle *t)
{
    uint32_t missed = 0;
    for (uint32_t at = 0; at < FAN_GROUPS; at += SIMD_WIDTH) {
        simd least = simd_set(FAR_AWAY);
        AFSM_UNROLL
        for (int k = 0; k < 3; k++) {
            fvec3 normal = get_column(t->placed->normals[k][0], TREE_WIDTH, t->lane);
            simd middle = simd3_dot(simd3_set(normal), simd3_load(f->middle[0] + at, FAN_GROUPS));
            simd reach =
                simd3_dot(simd3_set(fvec3_abs(normal)), simd3_load(f->half[0] + at, FAN_GROUPS));
            least = simd_min(least, simd_fma(middle, simd_set((float)t->side), reach));
        }
        missed |= simd_bits(simd_less(least, simd_set(-t->placed->edge_error[t->lane]))) << at;
    }
    return ~missed;
}

/* The triangles that the whole fan may meet, whichever side of them the point is on. */
AFSM_INLINE uint32_t fan_may_meet(const fan *f, const placed_triangles *placed)
{
    const fvec3 middle = f->whole_middle;
    const fvec3 half = f->whole_half;
    uint32_t kept = 0;
    static const uint32_t bits[TREE_WIDTH] = {1, 2, 4, 8, 16, 32, 64, 128};
    AFSM_ROLLED
    for (uint32_t i = 0; i < TREE_WIDTH; i++) {
        float least_high = FAR_AWAY;
        float most_low = -FAR_AWAY;
        AFSM_UNROLL
        for (int k = 0; k < 3; k++) {
            fvec3 n = get_column(placed->normals[k][0], TREE_WIDTH, i);
            float height = n.x * middle.x + n.y * middle.y + n.z * middle.z;
            float reach = fabsf(n.x) * half.x + fabsf(n.y) * half.y + fabsf(n.z) * half.z;
            least_high = min_f(least_high, height + reach);
            most_low = max_f(most_low, height - reach);
        }
        /* Where the side is sure, only that one counts. */
        float sure = placed->sure_volume[i];
        uint32_t ahead = (least_high >= -placed->edge_error[i]) & (placed->volume[i] >= -sure);
        uint32_t behind = (most_low <= placed->edge_error[i]) & (placed->volume[i] <= sure);
        kept |= -(ahead | behind) & bits[i];
    }
    return kept;
}

/* The rays that surely cross a cut-out triangle. Few of any group do, and a look-up costs the same
 * for a whole vector, so they are packed together first. */
typedef struct crossings {
    float weights[3 * (FAN_SAMPLES + PADDING)];
    float rays[FAN_SAMPLES + PADDING];
    uint32_t count;
} crossings;

AFSM_INLINE void add_crossings(crossings *c, simd3 weights, uint32_t lanes, uint32_t first_ray)
{
    static const alignas(64) float numbers[16] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                  8, 9, 10, 11, 12, 13, 14, 15};
    simd_packing packing = simd_packing_make(lanes);
    simd3_store(c->weights + c->count, FAN_SAMPLES + PADDING,
                simd3_make(simd_pack(weights.x, packing), simd_pack(weights.y, packing),
                           simd_pack(weights.z, packing)));
    simd_store(c->rays + c->count, simd_pack(simd_load(numbers), packing) + (float)first_ray);
    c->count += count_bits(lanes);
}

/* Adds the rays whose texel floats cannot tell to `doubts`, and returns their groups. */
AFSM_INLINE uint32_t look_up_crossings(fan *f, met_triangle *t, crossings *c, uint32_t *doubts)
{
    const texel_triangle *picture = met_picture(t);
    uint32_t groups = 0;
    simd3_store(c->weights + c->count, FAN_SAMPLES + PADDING, simd3_set((fvec3){0}));
    for (uint32_t at = 0; at < c->count; at += SIMD_WIDTH) {
        simd3 weights = simd3_load(c->weights + at, FAN_SAMPLES + PADDING);
        uint32_t hits = low_bits(min_u32(c->count - at, SIMD_WIDTH));
        uint32_t left = find_opaque_texels(
            &t->view->mesh->cut, picture,
            texel_places_make(picture, weights, t->placed->weight_error[t->lane]), &hits);
        while (hits) {
            uint32_t ray = (uint32_t)c->rays[at + take_bit(&hits)];
            set_open(f, ray / GROUP_SAMPLES,
                     f->open[ray / GROUP_SAMPLES] & ~(1U << ray % GROUP_SAMPLES));
        }
        while (left) {
            uint32_t ray = (uint32_t)c->rays[at + take_bit(&left)];
            doubts[ray / GROUP_SAMPLES] |= 1U << ray % GROUP_SAMPLES;
            groups |= 1U << ray / GROUP_SAMPLES;
        }
    }
    return groups;
}

/* As triangle_blocks_rays, for a triangle that lies before the light, and with no branch for a
 * group. It leaves the `doubts`, and returns the groups that have any. */
AFSM_INLINE uint32_t settle_groups(fan *f, met_triangle *t, uint32_t groups, bool is_cut,
                                   uint32_t *doubts)
{
    simd error = simd_set(t->placed->edge_error[t->lane]);
    crossings crossed;
    crossed.count = 0;
    uint32_t left = 0;
    while (groups) {
        uint32_t group = take_bit(&groups);
        uint32_t open = f->open[group];
        uint32_t hits = 0;
        uint32_t misses = 0;
        for (uint32_t at = 0; at < GROUP_SAMPLES; at += SIMD_WIDTH) {
            simd3 weights = simd3_scale(ray_weights(t->placed, t->lane, &f->rays[group], at),
                                        simd_set((float)t->side));
            simd least = simd_min3(weights.x, weights.y, weights.z);
            uint32_t own = simd_bits(simd_less(error, least)) & open >> at;
            if (is_cut)
                add_crossings(&crossed, weights, own, group * GROUP_SAMPLES + at);
            hits |= own << at;
            misses |= simd_bits(simd_less(least, -error)) << at;
        }
        doubts[group] = open & ~(hits | misses);
        left |= (uint32_t)(doubts[group] != 0) << group;
        if (!is_cut)
            set_open(f, group, open & ~hits);
    }
    return crossed.count ? left | look_up_crossings(f, t, &crossed, doubts) : left;
}

static void cast_leaf(fan *f, const instance_view *view, const tree_leaf *leaf, uint32_t groups)
{
    placed_triangles placed;
    place_triangles(leaf, view, &placed);
    for (uint32_t near = fan_may_meet(f, &placed) & low_bits(leaf->count); near;) {
        met_triangle t;
        if (!meet_triangle(&t, view, leaf, &placed, take_bit(&near)))
            continue;
        uint32_t left = groups & f->open_groups & groups_may_meet(f, &t);
        uint32_t unsettled[FAN_GROUPS];
        const uint32_t *rays = f->open;
        if (left && placed.distance[t.lane] < view->clearance) {
            left = view->mesh->cut.texels ? settle_groups(f, &t, left, true, unsettled)
                                          : settle_groups(f, &t, left, false, unsettled);
            rays = unsettled;
        }
        while (left) {
            uint32_t group = take_bit(&left);
            set_open(f, group,
                     f->open[group] & ~triangle_blocks_rays(&t, &f->rays[group], rays[group],
                                                            f->samples, group * GROUP_SAMPLES));
        }
    }
}

static void cast_instance(fan *f, uint32_t number, uint32_t groups)
{
    instance_view view = instance_view_make(f->trees, number, &f->from);
    const box_tree *tree = &view.mesh->tree;
    box_walk walk;
    uint32_t link = 0;
    for (walk_start(&walk, 0, groups);
         (groups = walk_groups(&walk, tree->nodes, &view.frame, f, &link)) != 0;) {
        if (link & LEAF_LINK) {
            cast_leaf(f, &view, &tree->leaves[link & ~(LEAF_LINK | NARROW_LINK)], groups);
            continue;
        }
        while (groups) {
            uint32_t group = take_bit(&groups);
            set_open(
                f, group,
                rays_pass_mesh(&view, link & ~NARROW_LINK, group_of(f, group), f->open[group]));
        }
    }
}

static void cast_fan(fan *f)
{
    tree_frame top = top_frame_make(f->trees, &f->from);
    f->spread = 0;
    aabb ways = aabb_empty();
    uint32_t count = count_bits(f->open_groups);
    for (uint32_t left = f->open_groups; left;) {
        uint32_t group = take_bit(&left);
        aim_group(f, group);
        ways = aabb_join(ways, bound_group(f, group));
    }
    f->whole_middle = fvec3_scale(fvec3_add_scaled(ways.low, ways.high, 1), 0.5F);
    f->whole_half = fvec3_add_scaled(fvec3_scale(fvec3_sub(ways.high, ways.low), 0.5F),
                                     fvec3_make(1, 1, 1), WAY_MARGIN);
    f->spread /= (float)count;
    box_walk walk;
    uint32_t link = 0;
    walk_start(&walk, count > 1 ? 0 : NARROW_LINK, f->open_groups);
    for (uint32_t groups;
         (groups = walk_groups(&walk, f->trees->top.nodes, &top, f, &link)) != 0;) {
        if (link & LEAF_LINK) {
            cast_instance(f, link & ~(LEAF_LINK | NARROW_LINK), groups);
            continue;
        }
        while (groups) {
            uint32_t group = take_bit(&groups);
            set_open(f, group,
                     rays_pass_forest(f->trees, &f->from, &top, link & ~NARROW_LINK,
                                      group_of(f, group), f->open[group]));
        }
    }
}

/* Whether a segment from the point to anywhere in the light's box may meet the forest's. Such a
 * segment lies, at each share of the way, in a box that grows from the point into the light's. */
static bool may_reach(aabb64 bounds, dvec3 p, const light_pose *light)
{
    double enters = 0;
    double leaves = light->w > 0 ? 1 : INFINITY;
    for (size_t i = 0; i < 6; i++) {
        double sign = i < 3 ? 1 : -1;
        double own = dvec3_part(p, i % 3);
        double gap = sign * (dvec3_part(i < 3 ? bounds.low : bounds.high, i % 3) - own);
        double speed =
            sign * (dvec3_part(i < 3 ? light->box.high : light->box.low, i % 3) - light->w * own);
        if (speed > 0)
            enters = max_d(enters, gap / speed);
        else if (gap > 0)
            return false;
        else if (speed < 0)
            leaves = min_d(leaves, gap / speed);
    }
    /* Each has 3 roundings behind it. */
    return enters <= leaves * (1 + 8 * DOUBLE_ROUNDOFF) + DBL_MIN;
}

/* Reads which of the fan's samples a mask has. Most masks have all. */
static void open_fan(fan *f, const uint32_t *mask, bool has_all)
{
    const fan_samples *samples = f->samples;
    f->open_groups = 0;
    for (uint32_t group = 0; group * GROUP_SAMPLES < samples->count; group++) {
        const uint16_t *numbers = samples->numbers + (size_t)group * GROUP_SAMPLES;
        uint32_t open = has_all ? low_bits(GROUP_SAMPLES) : 0;
        for (uint32_t lane = 0; lane < GROUP_SAMPLES && !has_all; lane++)
            open |= (mask[numbers[lane] / 32] >> numbers[lane] % 32 & 1) << lane;
        f->open[group] = open & low_bits(samples->count - group * GROUP_SAMPLES);
        f->open_groups |= (uint32_t)(f->open[group] != 0) << group;
    }
}

/* Returns the rays that it cast. */
static uint64_t shadow_point(fan *f, const forest_job *job, size_t index)
{
    uint32_t *mask = job->masks + index * job->mask_words;
    uint32_t seen = 0;
    for (uint32_t i = 0; i < job->mask_words; i++)
        seen += count_bits(mask[i] & low_bits(job->sample_count - 32 * i));
    dvec3 p = query_point(&job->query, index);
    uint64_t rays = 0;
    for (uint32_t i = 0; i < job->fan_count && seen; i++) {
        f->samples = &job->fans[i];
        if (!may_reach(job->trees.bounds, p, &f->samples->pose))
            continue;
        open_fan(f, mask, seen == job->sample_count);
        if (!f->open_groups)
            continue;
        uint32_t before[FAN_GROUPS];
        uint32_t groups = f->open_groups;
        memcpy(before, f->open, sizeof before);
        f->from = ray_origin_make(p, &f->samples->pose, job->roundoff, job->query.max_distance);
        cast_fan(f);
        while (groups) {
            uint32_t group = take_bit(&groups);
            rays += count_bits(before[group]);
            for (uint32_t lost = before[group] & ~f->open[group]; lost;) {
                uint32_t number = f->samples->numbers[group * GROUP_SAMPLES + take_bit(&lost)];
                mask[number / 32] &= ~(1U << number % 32);
            }
        }
    }
    return rays;
}

uint64_t shadow_by_forest(const forest_job *job, size_t first, size_t count)
{
    fan f = {.trees = &job->trees};
    uint64_t rays = 0;
    for (size_t index = first; index < first + count; index++) {
        rays += shadow_point(&f, job, index);
        forest_resolve(job, index);
    }
    return rays;
}

void trace_volume_plane(const epipolar_volume *volume, const forest *trees, uint32_t plane)
{
    for (uint32_t cell = 0; cell < volume->light_rays.count; cell++)
        trace_light_ray(volume, trees, plane, cell);
}
