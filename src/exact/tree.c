/* The tree. Each edge of an occluder is a hyperplane in Plücker space: a line passes it on one
 * side or the other. The lines from one point to the light make a polygon, which the hyperplane
 * cuts along a straight line. A node holds one occluder: what is inside all of its edges is
 * blocked, and what is outside one goes to that edge's child. Children are made on first use. */
#include "exact/exact.h"
#include "geometry/predicate.h"

/* Besides its three edges' children, a node has one for lines that meet the occluder too late or
 * too soon: beyond the light, or behind the point. */
#define MISSED_IN_DEPTH 3
/* In sizes of the light. Cutting again along a shared edge would leave slivers without it. */
#define LINE_MARGIN 1e-11

typedef struct exact_node {
    const uint32_t *list; /* its own occluder, then those that may block its lines too */
    uint32_t count;
    struct exact_node *children[4];
} exact_node;

/* Fragments wait at the arena's far end. Each is its corners, below this. */
typedef struct waiting {
    exact_node *node;
    size_t corner_count;
} waiting;

typedef int32_t lane_mask __attribute__((vector_size(16)));
/* Bounds the rounding of a product of three floats, each of which was rounded itself. */
#define INSERTION_ERROR 2e-6F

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

/* Conservative insertion. The side that a line passes an edge on is linear in any two of its
 * points, so the corners of the occluder and of the light bound it. So do the corners of the
 * occluder and of the group, which for a compact group is much the tighter test. Floats do here,
 * since what they cannot tell is kept. A corner that the edge shares is outside of nothing. */
static uint32_t keep_outside(const exact_tree *tree, const exact_node *parent, int edge_number,
                             uint32_t *kept)
{
    const occluder *own = &tree->occluders[parent->list[0]];
    fvec3 start = {own->x[edge_number], own->y[edge_number], own->z[edge_number]};
    fvec3 end = {own->x[edge_number + 1], own->y[edge_number + 1], own->z[edge_number + 1]};
    fvec3 edge = {end.x - start.x, end.y - start.y, end.z - start.z};
    fvec3 light = tree_rounded(tree, dbox_centre(tree->part));
    fvec3 to_light = {light.x - start.x, light.y - start.y, light.z - start.z};
    fvec3 half = fvec3_round(dvec3_scale(dbox_half(tree->points), tree->scale));
    fvec3 light_half = fvec3_round(dvec3_scale(dbox_half(tree->part), tree->scale));
    float length = fvec3_sum_norm(edge);
    float reach = fvec3_sum_norm(start) + fvec3_sum_norm(half);
    float light_reach = reach + fvec3_sum_norm(light) + fvec3_sum_norm(light_half);
    uint32_t count = 0;
    for (uint32_t i = 1; i < parent->count; i++) {
        const occluder *o = &tree->occluders[parent->list[i]];
        corner_lanes x = o->x - start.x;
        corner_lanes y = o->y - start.y;
        corner_lanes z = o->z - start.z;
        corner_lanes away = lanes_abs(x) + lanes_abs(y) + lanes_abs(z);
        lane_mask is_shared = (away == 0) | ((x == edge.x) & (y == edge.y) & (z == edge.z));
        corner_lanes error = INSERTION_ERROR * (reach * (length + away) + length * away);
        corner_lanes across[3] = {edge.y * z - edge.z * y, edge.z * x - edge.x * z,
                                  edge.x * y - edge.y * x};
        corner_lanes size[3] = {lanes_abs(across[0]), lanes_abs(across[1]), lanes_abs(across[2])};
        lane_mask is_inside_for_points =
            start.x * across[0] + start.y * across[1] + start.z * across[2] >
            half.x * size[0] + half.y * size[1] + half.z * size[2] + error * reach;
        lane_mask is_inside_for_light =
            to_light.x * across[0] + to_light.y * across[1] + to_light.z * across[2] >
            light_half.x * size[0] + light_half.y * size[1] + error * light_reach;
        kept[count] = parent->list[i];
        count += (uint32_t)any_lane(~(is_shared | is_inside_for_points)) &
                 (uint32_t)any_lane(~(is_shared | is_inside_for_light));
    }
    return count;
}

static exact_node *make_node(exact_tree *tree, const uint32_t *list, uint32_t count)
{
    exact_node *node = tree_take(tree, sizeof *node);
    if (node)
        *node = (exact_node){list, .count = count};
    return node;
}

static exact_node *child_of(exact_tree *tree, exact_node *node, int which)
{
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

static bool push(exact_tree *tree, exact_node *node, light_polygon fragment)
{
    size_t bytes = fragment.count * sizeof(light_point);
    if (!node || (size_t)(tree->end - tree->free) < bytes + sizeof(waiting))
        return false;
    tree->end -= bytes + sizeof(waiting);
    *(waiting *)tree->end = (waiting){node, fragment.count};
    memmove(tree->end + sizeof(waiting), fragment.corners, bytes);
    return true;
}

static double margin_of(const exact_tree *tree, dvec3 line)
{
    return LINE_MARGIN * tree->light->size * (fabs(line.x) + fabs(line.y));
}

/* Returns an edge that the whole fragment is outside of, or -1 and the lines of all three. */
static int find_separating_edge(const exact_tree *tree, const occluder *o, dvec3 p,
                                light_polygon fragment, dvec3 *lines)
{
    for (int i = 0; i < 3; i++) {
        lines[i] = line_through(
            dvec3_cross(dvec3_sub(o->corner[i], p), dvec3_sub(o->corner[(i + 1) % 3], p)), p);
        double highest = -INFINITY;
        for (uint32_t k = 0; k < fragment.count; k++)
            highest = max_d(highest, line_height(lines[i], fragment.corners[k]));
        if (highest <= margin_of(tree, lines[i]))
            return i;
    }
    return -1;
}

/* Room for a fragment while it is being cut. One with more corners counts as a full arena. */
#define MAX_CORNERS 512U

static bool cut_fragment(exact_tree *tree, exact_node *node, light_polygon fragment, dvec3 *lines)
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

static bool is_behind(const exact_tree *tree, const occluder *o, dvec3 world_point)
{
    const caster *casters = ((const cpu_casters *)tree->scene->backend_state)->casters.data;
    return o->is_before_all ||
           caster_side(&casters[o->caster], world_point, tree->roundoff) == o->side;
}

bool afsm_exact_cut(exact_tree *tree, dvec3 world_point, light_polygon part, fragment_visitor visit,
                    void *user)
{
    char *bottom = tree->end;
    dvec3 p = frame_local(tree->light, world_point);
    if (!tree->root)
        tree->root = make_node(tree, tree->root_list, tree->occluder_count);
    bool has_room = push(tree, tree->root, part);
    while (has_room && tree->end < bottom) {
        const waiting *top = (const waiting *)tree->end;
        light_polygon fragment = {(uint32_t)top->corner_count, (light_point *)(top + 1)};
        exact_node *node = top->node;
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
        has_room = node && (node->count == 0 || cut_fragment(tree, node, fragment, lines));
        if (has_room && node->count == 0 && visit)
            visit(user, fragment);
    }
    tree->end = bottom;
    return has_room;
}
