/* The BSP tree of the analytic method (analytic.h). Each edge of an occluder is a hyperplane in
 * Plücker space: a line passes it on one side or the other. The lines from one point to the
 * light correspond to the light's polygon, which the hyperplane splits along a straight line.
 *
 * A node holds one occluder. The lines inside all three of its edges are blocked, and those
 * outside an edge go to that edge's child. Children are made on first use. */
#include "analytic/analytic.h"
#include "geometry/predicates/predicate.h"

/* The index of a node's fourth child. It takes the lines that meet the occluder, but not between
 * the point and the light. */
#define MISSED_IN_DEPTH 3
/* Corners within this distance of a line count as on it, in sizes of the light. Without the
 * margin, splitting again along an edge that two occluders share would leave slivers. */
#define LINE_MARGIN 1e-11

/* A node with a count of 0 is a leaf: the lines that reach it are visible. */
typedef struct analytic_node {
    /* Indices of its own occluder, then of the others that may block its lines. */
    const uint32_t *list;
    uint32_t count;
    struct analytic_node *children[4]; /* NULL until they are needed */
} analytic_node;

/* The header of a fragment on the stack at the arena's end. The fragment's corners follow it in
 * memory. */
typedef struct waiting {
    analytic_node *node;
    size_t corner_count;
} waiting;

typedef int32_t lane_mask __attribute__((vector_size(16)));
/* The error bound of keep_outside's triple product. With sum norms, let s be the edge's start, e
 * the edge, v the vector from the start to a corner, and r the reach of the box. Each of e and v
 * is off by 2 roundings of s and 2 of itself. The cross product adds 2 roundings, and testing
 * the box 7. So
 *
 *     |computed - exact| <= u (2 s (e + v) + 13 e v) r <= 32 u (s (e + v) + e v) r. */
#define INSERTION_ERROR ROUNDINGS(32)

static corner_lanes lanes_abs(corner_lanes v)
{
    return (corner_lanes)((lane_mask)v & INT32_MAX);
}

static bool any_lane(lane_mask mask)
{
    uint64_t halves[2];
    memcpy(halves, &mask, sizeof halves);
    return halves[0] | halves[1];
}

static bool is_same_point(dvec3 a, dvec3 b)
{
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

/* Returns the lanes of those corners of `o` that are ends of one edge of `own`. */
static lane_mask shared_corners(const occluder *o, const occluder *own, int edge)
{
    lane_mask is_shared = {0};
    for (int k = 0; k < 3; k++)
        is_shared[k] = -(is_same_point(o->corner[k], own->corner[edge]) ||
                         is_same_point(o->corner[k], own->corner[(edge + 1) % 3]));
    is_shared[3] = is_shared[0];
    return is_shared;
}

/* A box relative to the start of an edge, scaled to about 1. The scale changes no sign. */
typedef struct seen_box {
    fvec3 centre, half;
    float reach; /* bounds the sum norm of any position in the box */
} seen_box;

static seen_box see_box(aabb64 box, dvec3 from)
{
    double unit = unit_scale(farthest_from(from, box));
    seen_box seen = {fvec3_local(aabb64_centre(box), from, unit),
                     fvec3_round(dvec3_scale(aabb64_half(box), unit)), 0};
    seen.reach = fvec3_sum_norm(seen.centre) + fvec3_sum_norm(seen.half);
    return seen;
}

/* The minimum over the box of the dot product with v, for a vector v in each lane. */
static corner_lanes least_along(const seen_box *box, const corner_lanes *v)
{
    return box->centre.x * v[0] + box->centre.y * v[1] + box->centre.z * v[2] -
           (box->half.x * lanes_abs(v[0]) + box->half.y * lanes_abs(v[1]) +
            box->half.z * lanes_abs(v[2]));
}

/* keep_outside's test in doubles, against the points' box if `sign` is -1, and against the
 * light's if it is 1. Floats can rarely decide for short edges, so without this their lists
 * would hardly shrink. */
static bool is_inside_for(const occluder *o, const occluder *own, int edge, aabb64 box, double sign)
{
    dvec3 start = own->corner[edge];
    dvec3 along = dvec3_sub(own->corner[(edge + 1) % 3], start);
    dvec3 to_low = dvec3_sub(box.low, start);
    dvec3 to_high = dvec3_sub(box.high, start);
    lane_mask is_shared = shared_corners(o, own, edge);
    for (int k = 0; k < 3; k++) {
        dvec3 to_corner = dvec3_sub(o->corner[k], start);
        dvec3 v = dvec3_scale(dvec3_cross(along, to_corner), sign);
        double least = min_d(v.x * to_low.x, v.x * to_high.x) +
                       min_d(v.y * to_low.y, v.y * to_high.y) +
                       min_d(v.z * to_low.z, v.z * to_high.z);
        /* Each term has 8 roundings: 3 differences, 2 products and 3 sums. With 2 as a margin,
         * |computed - exact| <= 10 U |along|_1 |to_corner|_1 times the box's farthest distance. */
        double error = 10 * DOUBLE_ROUNDOFF * dvec3_sum_norm(along) * dvec3_sum_norm(to_corner) *
                       farthest_from(start, box);
        if (!is_shared[k] && !(least > error))
            return false;
    }
    return true;
}

/* Makes the list of an edge's child. It copies to `kept` those of the parent's other occluders
 * that may block a line outside the edge, and returns their number. Keeping too many costs only
 * time.
 *
 * The side on which a line passes an edge is linear in each of two points on the line. So an
 * occluder can be dropped if all lines from its corners to the light's box pass inside. The same
 * holds for the lines from the group's box to its corners, which for a compact group is much the
 * tighter test. Floats settle most cases, and doubles the rest. A corner that is an end of the
 * edge counts as inside. */
static uint32_t keep_outside(const analytic_tree *tree, const analytic_node *parent,
                             int edge_number, uint32_t *kept)
{
    const occluder *own = &tree->occluders[parent->list[0]];
    fvec3 start = {own->x[edge_number], own->y[edge_number], own->z[edge_number]};
    fvec3 end = {own->x[edge_number + 1], own->y[edge_number + 1], own->z[edge_number + 1]};
    fvec3 edge = {end.x - start.x, end.y - start.y, end.z - start.z};
    /* The points are on the other side of the occluder from the light, which flips the sign. */
    seen_box points = see_box(tree->points, own->corner[edge_number]);
    points.centre = fvec3_scale(points.centre, -1);
    const seen_box light = see_box(tree->part, own->corner[edge_number]);
    float length = fvec3_sum_norm(edge);
    float reach = fvec3_sum_norm(start) + TINY_LENGTH;
    uint32_t count = 0;
    for (uint32_t i = 1; i < parent->count; i++) {
        const occluder *o = &tree->occluders[parent->list[i]];
        corner_lanes x = o->x - start.x;
        corner_lanes y = o->y - start.y;
        corner_lanes z = o->z - start.z;
        corner_lanes away = lanes_abs(x) + lanes_abs(y) + lanes_abs(z);
        lane_mask is_shared = (away == 0) | ((x == edge.x) & (y == edge.y) & (z == edge.z));
        /* Corners that are equal as floats may differ as doubles. */
        if (any_lane(is_shared))
            is_shared = shared_corners(o, own, edge_number);
        corner_lanes error =
            INSERTION_ERROR * (reach * (length + away) + length * away) + TINY_PRODUCT;
        corner_lanes across[3] = {edge.y * z - edge.z * y, edge.z * x - edge.x * z,
                                  edge.x * y - edge.y * x};
        corner_lanes for_points = least_along(&points, across);
        corner_lanes for_light = least_along(&light, across);
        bool is_inside = !any_lane(~(is_shared | (for_points > error * points.reach))) ||
                         !any_lane(~(is_shared | (for_light > error * light.reach)));
        if (!is_inside && !any_lane(for_points < -error * points.reach))
            is_inside = is_inside_for(o, own, edge_number, tree->points, -1);
        if (!is_inside && !any_lane(for_light < -error * light.reach))
            is_inside = is_inside_for(o, own, edge_number, tree->part, 1);
        kept[count] = parent->list[i];
        count += !is_inside;
    }
    return count;
}

static analytic_node *make_node(analytic_tree *tree, const uint32_t *list, uint32_t count)
{
    analytic_node *node = tree_take(tree, sizeof *node);
    if (node)
        *node = (analytic_node){list, .count = count};
    return node;
}

/* Returns a node's child, and makes it on first use. Returns NULL if the arena is full. */
static analytic_node *child_of(analytic_tree *tree, analytic_node *node, int which)
{
    AFSM_ASSERT(node->count > 0 && which >= 0 && which <= MISSED_IN_DEPTH);
    if (node->children[which])
        return node->children[which];
    if (which == MISSED_IN_DEPTH)
        return node->children[which] = make_node(tree, node->list + 1, node->count - 1);
    uint32_t *list = tree_take(tree, node->count * sizeof *list);
    if (!list)
        return NULL;
    uint32_t count = keep_outside(tree, node, which, list);
    tree->free = (char *)list;
    return node->children[which] = make_node(tree, tree_take(tree, count * sizeof *list), count);
}

/* Pushes a fragment that is to visit `node`. Returns false if the arena is full, or `node` is
 * NULL. */
static bool push(analytic_tree *tree, analytic_node *node, light_polygon fragment)
{
    size_t bytes = fragment.count * sizeof(light_point);
    if (!node || (size_t)(tree->end - tree->free) < bytes + sizeof(waiting))
        return false;
    tree->end -= bytes + sizeof(waiting);
    *(waiting *)tree->end = (waiting){node, fragment.count};
    memmove(tree->end + sizeof(waiting), fragment.corners, bytes);
    return true;
}

/* LINE_MARGIN, in the units of a line's line_height. */
static double margin_of(const analytic_tree *tree, dvec3 line)
{
    return LINE_MARGIN * tree->light->size * (fabs(line.x) + fabs(line.y));
}

/* The line in which the plane through `p` and an edge meets the light's plane. It is positive
 * inside the edge. It is computed from the points nearest to the light, whose rounding errors
 * are smallest. */
static dvec3 edge_line(const occluder *o, int edge, dvec3 p)
{
    bool is_turned = o->turned_edges >> edge & 1;
    dvec3 near = o->corner[is_turned ? (edge + 1) % 3 : edge];
    dvec3 along = dvec3_sub(o->corner[(edge + 1) % 3], o->corner[edge]);
    dvec3 line = line_through(dvec3_cross(dvec3_sub(near, p), along),
                              dvec3_max_norm(near) < dvec3_max_norm(p) ? near : p);
    /* If the two planes coincide, every line to the light lies in the edge's plane. Edges block,
     * so all of those count as inside. */
    line.z += line.x == 0 && line.y == 0 && line.z == 0;
    return line;
}

/* Returns an edge that the whole fragment is outside of. If there is none, it returns -1, and
 * `lines` has the edge_line of all three. */
static int find_separating_edge(const analytic_tree *tree, const occluder *o, dvec3 p,
                                light_polygon fragment, dvec3 *lines)
{
    for (int i = 0; i < 3; i++) {
        lines[i] = edge_line(o, i, p);
        double highest = -INFINITY;
        for (uint32_t k = 0; k < fragment.count; k++)
            highest = max_d(highest, line_height(lines[i], fragment.corners[k]));
        if (highest <= margin_of(tree, lines[i]))
            return i;
    }
    return -1;
}

/* The most corners that a fragment may have when it is split. More count as a full arena. */
#define MAX_CORNERS 512U

/* Splits a fragment by a node's occluder, and pushes the unblocked pieces for the node's
 * children. `lines` has the three edges' lines, and room for a fourth. Returns false if the
 * arena is full. */
static bool split_fragment(analytic_tree *tree, analytic_node *node, light_polygon fragment,
                           dvec3 *lines)
{
    const occluder *o = &tree->occluders[node->list[0]];
    if (o->cuts_light)
        lines[MISSED_IN_DEPTH] = line_through(dvec3_cross(dvec3_sub(o->corner[1], o->corner[0]),
                                                          dvec3_sub(o->corner[2], o->corner[0])),
                                              o->corner[0]);
    light_point room[3][2 * MAX_CORNERS];
    for (int i = 0; i < 3 + o->cuts_light && fragment.count > 0; i++) {
        if (fragment.count > MAX_CORNERS)
            return false;
        light_polygon inside = {0, room[i % 2]};
        light_polygon outside = {0, room[2]};
        afsm_polygon_split(fragment, lines[i], margin_of(tree, lines[i]), &inside, &outside);
        if (outside.count > 0 && !push(tree, child_of(tree, node, i), outside))
            return false;
        fragment = inside;
    }
    return true;
}

/* Whether a point is on the side that the occluder blocks, beyond the predicate's allowance. */
static bool is_behind(const analytic_tree *tree, const occluder *o, dvec3 world_point)
{
    const caster *casters = tree->scene->merged.view.casters;
    return o->is_before_all ||
           caster_side(&casters[o->caster], world_point, tree->roundoff) == o->side;
}

bool afsm_analytic_traverse(analytic_tree *tree, dvec3 world_point, light_polygon part,
                            fragment_visitor visit, void *user)
{
    char *bottom = tree->end;
    dvec3 p = frame_local(tree->light, world_point);
    if (!tree->root)
        tree->root = make_node(tree, tree->root_list, tree->occluder_count);
    bool has_room = push(tree, tree->root, part);
    while (has_room && tree->end < bottom) {
        const waiting *top = (const waiting *)tree->end;
        light_polygon fragment = {(uint32_t)top->corner_count, (light_point *)(top + 1)};
        analytic_node *node = top->node;
        dvec3 lines[4];
        /* A fragment that an occluder misses goes down whole. */
        while (node && node->count > 0) {
            const occluder *o = &tree->occluders[node->list[0]];
            int edge = find_separating_edge(tree, o, p, fragment, lines);
            if (edge < 0 && is_behind(tree, o, world_point))
                break;
            node = child_of(tree, node, edge < 0 ? MISSED_IN_DEPTH : edge);
        }
        tree->end = (char *)(fragment.corners + fragment.count);
        has_room = node && (node->count == 0 || split_fragment(tree, node, fragment, lines));
        if (has_room && node->count == 0 && visit)
            visit(user, fragment);
    }
    tree->end = bottom;
    return has_room;
}
