/* Shaft culling: the casters that may come between a group of points and the light. */
#include "exact/exact.h"
#include "geometry/predicate.h"

#define RANKS 32

/* The box that slides from the points' to the light's, in caster space. It meets another box
 * while each of six lines, start + t * rate, is at most that box's bound. */
typedef struct sweep {
    double start[6], per_rate[6];
} sweep;

typedef struct gathering {
    exact_tree *tree;
    dbox world_points;
    dvec3 light_corners[4];
    sweep shaft;
} gathering;

static void box_bounds(dbox box, const caster_space *space, double *bounds)
{
    dvec3_store(bounds, dvec3_scale(dvec3_sub(box.low, space->origin), space->scale));
    dvec3_store(bounds + 3, dvec3_scale(dvec3_sub(box.high, space->origin), -space->scale));
}

static sweep sweep_make(dbox from, dbox to, const caster_space *space)
{
    sweep s;
    double end[6];
    box_bounds(from, space, s.start);
    box_bounds(to, space, end);
    for (int i = 0; i < 6; i++) {
        double rate = end[i] - s.start[i];
        s.per_rate[i] = 1 / (fabs(rate) > 1e-100 ? rate : 1e-100);
        s.start[i] -= VIEW_ERROR * max_d(fabs(s.start[i]), fabs(end[i])) + TINY_LENGTH;
    }
    return s;
}

static uint32_t boxes_in_shaft(const sweep *s, const tree_node *node)
{
    double first[TREE_FAN] = {0};
    double last[TREE_FAN];
    for (uint32_t lane = 0; lane < TREE_FAN; lane++)
        last[lane] = 1;
    for (int i = 0; i < 6; i++) {
        for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
            double t = ((i < 3 ? node->high[i][lane] : -node->low[i - 3][lane]) - s->start[i]) *
                       s->per_rate[i];
            if (s->per_rate[i] > 0)
                last[lane] = min_d(last[lane], t);
            else
                first[lane] = max_d(first[lane], t);
        }
    }
    uint32_t hits = 0;
    for (uint32_t lane = 0; lane < node->count; lane++)
        hits |= (uint32_t)(first[lane] <= last[lane] && node->low[0][lane] <= node->high[0][lane])
                << lane;
    return hits;
}

static uint32_t casters_in_shaft(const sweep *s, const caster_block *block)
{
    tree_node boxes = {.count = block->count};
    for (int axis = 0; axis < 3; axis++) {
        for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
            float a = block->corner[0][axis][lane];
            float b = block->corner[1][axis][lane];
            float c = block->corner[2][axis][lane];
            boxes.low[axis][lane] = min_f(min_f(a, b), c);
            boxes.high[axis][lane] = max_f(max_f(a, b), c);
        }
    }
    return boxes_in_shaft(s, &boxes);
}

/* Whether some line from the points to the light passes inside each of the edges. */
static bool may_be_stabbed(const exact_tree *tree, const dvec3 *corner)
{
    dvec3 centre = dbox_centre(tree->points);
    dvec3 half = dbox_half(tree->points);
    for (int i = 0; i < 3; i++) {
        dvec3 edge = dvec3_sub(corner[(i + 1) % 3], corner[i]);
        bool is_inside = false;
        for (int k = 0; k < 4 && !is_inside; k++) {
            dvec3 s = {k % 2 ? tree->part.high.x : tree->part.low.x,
                       k / 2 ? tree->part.high.y : tree->part.low.y, 0};
            dvec3 across = dvec3_cross(edge, dvec3_sub(s, corner[i]));
            is_inside = dvec3_dot(dvec3_sub(corner[i], centre), across) +
                            dvec3_dot(dvec3_abs(across), half) >
                        0;
        }
        if (!is_inside)
            return false;
    }
    return true;
}

static bool add_caster(const gathering *g, const caster *c, uint32_t number)
{
    exact_tree *tree = g->tree;
    if (!caster_has_area(c))
        return true;
    dvec3 normal =
        dvec3_cross(dvec3_sub(c->corner[1], c->corner[0]), dvec3_sub(c->corner[2], c->corner[0]));
    const dbox *box = &g->world_points;
    const dvec3 extremes[2] = {
        {normal.x > 0 ? box->low.x : box->high.x, normal.y > 0 ? box->low.y : box->high.y,
         normal.z > 0 ? box->low.z : box->high.z},
        {normal.x > 0 ? box->high.x : box->low.x, normal.y > 0 ? box->high.y : box->low.y,
         normal.z > 0 ? box->high.z : box->low.z}};
    /* The tolerance grows with a point's coordinates, so the largest stand for all. */
    double largest = dvec3_max_norm(dbox_magnitude(*box)) + c->size;
    for (int flip = 0; flip < 2; flip++) {
        int side = flip ? -1 : 1;
        if (caster_side(c, extremes[flip], 0) != side)
            continue;
        occluder o = {{frame_local(tree->light, c->corner[0]),
                       frame_local(tree->light, c->corner[1 + flip]),
                       frame_local(tree->light, c->corner[2 - flip])},
                      .caster = number,
                      .side = (int8_t)side};
        if (!may_be_stabbed(tree, o.corner))
            continue;
        bool is_before_light = false;
        for (int k = 0; k < 4; k++) {
            int light_side = caster_side(c, g->light_corners[k], tree->light->roundoff);
            is_before_light |= light_side == -side;
            o.cuts_light |= light_side == side;
        }
        if (!is_before_light)
            continue;
        o.is_before_all = caster_side(c, extremes[1 - flip],
                                      2 * tree->roundoff * largest /
                                          (dvec3_max_norm(extremes[1 - flip]) + c->size)) == side;
        /* By solid angle, which for the nearest is bounded by the group's own size. */
        dvec3 way = dvec3_sub(
            dvec3_scale(dvec3_add(dvec3_add(c->corner[0], c->corner[1]), c->corner[2]), 1.0 / 3),
            dbox_centre(*box));
        double distance = dvec3_length(way) + dvec3_length(dbox_half(*box)) + 0.3 * c->size;
        int octave = ilogb(fabs(dvec3_dot(normal, way)) / (distance * distance * distance) + 1e-30);
        o.rank = (uint8_t)min_d(max_d(2.0 - octave, 0), RANKS - 1);
        for (int k = 0; k < 4; k++) {
            fvec3 rounded = tree_rounded(tree, o.corner[k % 3]);
            o.x[k] = rounded.x;
            o.y[k] = rounded.y;
            o.z[k] = rounded.z;
        }
        occluder *kept = tree_take(tree, sizeof *kept);
        if (!kept || tree->occluder_count == tree->most_occluders)
            return false;
        *kept = o;
        tree->occluder_count++;
    }
    return true;
}

static bool walk_casters(const gathering *g)
{
    const cpu_casters *all = g->tree->scene->backend_state;
    if (g->tree->scene->caster_count == 0)
        return true;
    struct {
        uint32_t level, index;
    } stack[TREE_MAX_LEVELS * TREE_FAN] = {{all->shape.level_count - 1, 0}};
    for (uint32_t depth = 1; depth-- > 0;) {
        uint32_t level = stack[depth].level;
        const tree_node *node =
            (const tree_node *)all->nodes.data + all->shape.level_start[level] + stack[depth].index;
        for (uint32_t hits = boxes_in_shaft(&g->shaft, node); hits; hits &= hits - 1) {
            uint32_t child = node->first_child + lowest_bit(hits);
            if (level > 0) {
                stack[depth].level = level - 1;
                stack[depth++].index = child;
                continue;
            }
            const caster_block *block = (const caster_block *)all->blocks.data + child;
            for (uint32_t lanes = casters_in_shaft(&g->shaft, block); lanes; lanes &= lanes - 1) {
                uint32_t number = block->first_caster + lowest_bit(lanes);
                if (!add_caster(g, (const caster *)all->casters.data + number, number))
                    return false;
            }
        }
    }
    return true;
}

/* A random order keeps the tree shallow. Those that look larger still come first, because they
 * end most queries. */
static bool order_occluders(exact_tree *tree, uint64_t seed)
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

bool afsm_exact_gather(exact_tree *tree, dbox world_points, uint64_t seed)
{
    gathering g = {tree, .world_points = world_points};
    dbox light = dbox_empty();
    for (int k = 0; k < 4; k++) {
        g.light_corners[k] =
            frame_world(tree->light, (light_point){k % 2 ? tree->part.high.x : tree->part.low.x,
                                                   k / 2 ? tree->part.high.y : tree->part.low.y});
        light = dbox_grow(light, g.light_corners[k]);
    }
    g.shaft = sweep_make(world_points, light, &tree->scene->space);
    tree->centre = dbox_centre(tree->points);
    tree->scale = 1 / (dvec3_max_norm(dbox_magnitude(tree->points)) + tree->light->size);
    tree->occluders = tree_take(tree, 0);
    tree->occluder_count = 0;
    tree->root = NULL;
    return walk_casters(&g) && order_occluders(tree, seed);
}
