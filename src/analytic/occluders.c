/* Shaft culling for the analytic method (analytic.h): lists the casters that may come between a
 * group of points and a part of the light, and orders them for insertion into the tree. */
#include "analytic/analytic.h"
#include "geometry/bvh/sweep.h"

/* Occluders are sorted into this many classes by solid angle, each half of the one before. */
#define RANKS 32
/* Products of three floats this large cannot overflow. */
#define LARGEST_ROUNDED 1e9F

typedef struct gathering {
    analytic_tree *tree;
    aabb64 world_points;
    dvec3 light_corners[4]; /* of the rectangle around the part of the light, in the world */
    aabb64 light;           /* the box of those corners */
} gathering;

/* The allowance of the light's corners against a caster, per axis. As in sample_side, a light
 * that lies on a caster gets the points' allowance, and any other gets none. */
static double light_error(const gathering *g, const caster *c)
{
    double error = point_error(c, aabb64_magnitude(g->light),
                               max_d(g->tree->roundoff, g->tree->light->roundoff));
    return caster_is_in_reach(c, g->light, error) ? error : 0;
}

/* False only if the triangle has an edge that every line from the points to the light passes
 * outside of. */
static bool may_be_stabbed(const analytic_tree *tree, const dvec3 *corner)
{
    dvec3 centre = aabb64_centre(tree->points);
    dvec3 half = aabb64_half(tree->points);
    for (int i = 0; i < 3; i++) {
        dvec3 edge = dvec3_sub(corner[(i + 1) % 3], corner[i]);
        dvec3 to_corner = dvec3_sub(corner[i], centre);
        /* Each term has 10 roundings: 4 differences, 2 products and 4 sums. With 2 as a margin,
         * |computed - exact| <= error |direction|_1 for the triple product below. */
        double error = 12 * DOUBLE_ROUNDOFF * dvec3_sum_norm(edge) *
                       (dvec3_sum_norm(to_corner) + dvec3_sum_norm(centre) + dvec3_sum_norm(half));
        bool is_inside = false;
        for (int k = 0; k < 4 && !is_inside; k++) {
            dvec3 s = {k % 2 ? tree->part.high.x : tree->part.low.x,
                       k / 2 ? tree->part.high.y : tree->part.low.y, 0};
            dvec3 direction = dvec3_sub(s, corner[i]);
            dvec3 across = dvec3_cross(edge, direction);
            is_inside = dvec3_dot(to_corner, across) + dvec3_dot(dvec3_abs(across), half) >=
                        -error * dvec3_sum_norm(direction);
        }
        if (!is_inside)
            return false;
    }
    return true;
}

/* Whether `a` is nearer to the frame's origin than `b`. Ties are broken by the coordinates, so
 * that both triangles at an edge choose the same end. */
static bool is_nearer_to_light(dvec3 a, dvec3 b)
{
    if (dvec3_max_norm(a) != dvec3_max_norm(b))
        return dvec3_max_norm(a) < dvec3_max_norm(b);
    return a.x != b.x ? a.x < b.x : a.y != b.y ? a.y < b.y : a.z < b.z;
}

/* An occluder's class, from the exponent of its approximate solid angle. The sizes of the group
 * and of the triangle are added to the distance, which keeps the estimate bounded for the
 * nearest. */
static uint8_t rank_of(const analytic_tree *tree, const dvec3 *corner)
{
    dvec3 first = dvec3_sub(corner[1], corner[0]);
    dvec3 second = dvec3_sub(corner[2], corner[0]);
    dvec3 direction = dvec3_add_scaled(dvec3_sub(corner[0], aabb64_centre(tree->points)),
                                       dvec3_add(first, second), 1.0 / 3);
    dvec3 half = aabb64_half(tree->points);
    double distance = sqrt(dvec3_dot(direction, direction)) + sqrt(dvec3_dot(half, half)) +
                      0.3 * max_d(dvec3_max_norm(first), dvec3_max_norm(second));
    double angle =
        fabs(dvec3_dot(dvec3_cross(first, second), direction)) / (distance * distance * distance);
    return (uint8_t)min_d(max_d(1025.0 - biased_exponent(angle), 0), RANKS - 1);
}

static bool add_occluder(analytic_tree *tree, occluder o)
{
    o.rank = rank_of(tree, o.corner);
    for (int k = 0; k < 4; k++) {
        fvec3 rounded = tree_rounded(tree, o.corner[k % 3]);
        /* A corner that could overflow becomes a NaN, which no float test can drop. */
        o.x[k] = fvec3_max_norm(rounded) < LARGEST_ROUNDED ? rounded.x : NAN;
        o.y[k] = rounded.y;
        o.z[k] = rounded.z;
    }
    for (int i = 0; i < 3; i++)
        o.turned_edges |= (uint8_t)(is_nearer_to_light(o.corner[(i + 1) % 3], o.corner[i]) << i);
    occluder *kept = tree_take(tree, sizeof *kept);
    if (!kept || tree->occluder_count == tree->most_occluders)
        return false;
    AFSM_ASSERT(kept == tree->occluders + tree->occluder_count);
    *kept = o;
    tree->occluder_count++;
    return true;
}

/* Adds an occluder for each side of a caster that may have a point on it, and some of the light
 * on the other side. Returns false if the arena is full. */
static bool add_caster(const gathering *g, const caster *c, uint32_t number)
{
    analytic_tree *tree = g->tree;
    if (!caster_has_area(c))
        return true;
    /* These are the lowest and the highest corner of the points' box, along the normal. */
    const aabb64 *box = &g->world_points;
    int lowest = (c->normal.x < 0) | (c->normal.y < 0) << 1 | (c->normal.z < 0) << 2;
    const dvec3 extremes[2] = {aabb64_corner(*box, lowest), aabb64_corner(*box, ~lowest)};
    /* If rounding has changed the sign of a component of the normal, those are the wrong
     * corners. Their distance from the plane is then off by less than this. */
    double arithmetic =
        4 * SIDE_ARITHMETIC_ERROR * farthest_from(c->corner[0], *box) / fvec3_sum_norm(c->normal);
    double most_error = point_error(c, aabb64_magnitude(*box), tree->roundoff) + 2 * arithmetic;
    for (int flip = 0; flip < 2; flip++) {
        int side = flip ? -1 : 1;
        plane_height farthest = plane_height_make(c, extremes[flip], 0);
        if (side * farthest.height < farthest.allowance - arithmetic * fvec3_sum_norm(c->normal))
            continue;
        occluder o = {{frame_local(tree->light, c->corner[0]),
                       frame_local(tree->light, c->corner[1 + flip]),
                       frame_local(tree->light, c->corner[2 - flip])},
                      .caster = number,
                      .side = (int8_t)side};
        if (!may_be_stabbed(tree, o.corner))
            continue;
        bool is_before_light = false;
        double error = light_error(g, c);
        for (int k = 0; k < 4; k++) {
            int light_side = plane_side(c, g->light_corners[k], error);
            is_before_light |= light_side == -side;
            o.cuts_light |= light_side == side;
        }
        o.is_before_all = plane_side_by_doubles(c, extremes[1 - flip], most_error) == side;
        if (is_before_light && !add_occluder(tree, o))
            return false;
    }
    return true;
}

static bool walk_casters(const gathering *g)
{
    const bvh *merged = &g->tree->scene->merged.view;
    const scene_bvh all = {*merged, .space = merged->space};
    sweep_walk walk;
    sweep_start(&walk, &all, g->world_points, g->light, 1, SWEEP_ALL);
    for (caster_id id; sweep_next(&walk, &id);)
        if (!add_caster(g, &merged->casters[id.number], id.number))
            return false;
    return true;
}

/* Makes the root's list: by rank, and shuffled within each rank. A random order keeps the tree
 * shallow, and large occluders come first because they end most traversals. */
static bool order_occluders(analytic_tree *tree, uint64_t seed)
{
    uint32_t count = tree->occluder_count;
    uint32_t *list = tree->root_list = tree_take(tree, count * sizeof *list);
    if (!list)
        return false;
    uint32_t starts[RANKS] = {0};
    uint32_t placed[RANKS] = {0};
    for (uint32_t i = 0; i < count; i++)
        starts[tree->occluders[i].rank]++;
    counts_to_starts(starts, RANKS);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t *run = list + starts[tree->occluders[i].rank];
        uint32_t length = placed[tree->occluders[i].rank]++;
        seed = seed * 6364136223846793005ULL + 1442695040888963407ULL;
        uint32_t place = (uint32_t)((seed >> 32) * (length + 1) >> 32);
        run[length] = place < length ? run[place] : i;
        run[place] = i;
    }
    return true;
}

bool afsm_analytic_gather(analytic_tree *tree, aabb64 world_points, uint64_t seed)
{
    gathering g = {tree, world_points, .light = aabb64_empty()};
    for (int k = 0; k < 4; k++) {
        g.light_corners[k] =
            frame_world(tree->light, (light_point){k % 2 ? tree->part.high.x : tree->part.low.x,
                                                   k / 2 ? tree->part.high.y : tree->part.low.y});
        g.light = aabb64_grow(g.light, g.light_corners[k]);
    }
    const caster_space *casters = tree->scene->merged.view.space;
    aabb64 near = cube_around(casters->origin, 1 / casters->scale);
    tree->origin = frame_local(
        tree->light, dvec3_min(dvec3_max(aabb64_centre(world_points), near.low), near.high));
    tree->scale = casters->scale / tree->light->scale;
    tree->occluders = tree_take(tree, 0);
    tree->occluder_count = 0;
    tree->root = NULL;
    return walk_casters(&g) && order_occluders(tree, seed);
}
