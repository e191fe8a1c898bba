/* Builds or refits the BVH of a triangle set. Building fixes the topology: the order of the
 * casters, the leaves and nodes, and the links between neighbours. Fitting fills in the
 * coordinates, boxes and normal cones. A set that has only moved is just fitted again, until its
 * leaves grow too loose. */
#include "core/context/thread_pool.h"
#include "cpu/bvh/sort.h"
#include "cpu/cpu.h"

typedef struct link_job {
    const triangle_set *set;
    const bvh_primitive *primitives;
    /* The key of each has been replaced by its first caster's index. */
    const bvh_primitive *leaves;
    uint32_t *places; /* for each triangle, its leaf_link plus its lane; 0 for an outlier */
} link_job;

static uint32_t first_leaf(const bvh_node *node)
{
    AFSM_ASSERT(node->first_child & LEAF_CHILD);
    return node->first_child ^ LEAF_CHILD;
}

static void order_leaves(void *argument, uint32_t index, uint32_t thread)
{
    (void)thread;
    const link_job *job = argument;
    const cpu_casters *state = job->set->backend_state;
    const bvh_node *node = (const bvh_node *)state->nodes.data + index;
    uint32_t first = first_leaf(node);
    AFSM_ASSERT(first + node->count <= state->shape.leaf_count);
    for (uint32_t i = first; i < first + node->count; i++) {
        bvh_leaf *leaf = (bvh_leaf *)state->leaves.data + i;
        leaf->first_caster = (uint32_t)job->leaves[i].key;
        leaf->count = job->leaves[i].count;
        AFSM_ASSERT(leaf->first_caster + leaf->count <= job->set->caster_count);
        leaf->outliers = leaf->instance = 0;
        for (uint32_t lane = 0; lane < leaf->count; lane++) {
            const bvh_primitive *primitive = &job->primitives[job->leaves[i].number + lane];
            bool is_outlier = key_is_outlier(primitive->key);
            ((uint32_t *)state->order.data)[leaf->first_caster + lane] = primitive->number;
            job->places[primitive->number] = is_outlier ? 0 : leaf_link(i) + lane;
            leaf->outliers |= (uint32_t)is_outlier << lane;
        }
    }
}

/* Records that leaf `own` has a neighbour with this link, or a border if the link is 0. */
static void add_link(leaf_links *links, uint32_t own, uint32_t link)
{
    uint32_t other = link / BVH_WIDTH;
    links->has_border |= link == 0;
    if (other == own + 1 || link == 0)
        return;
    bool is_known = false;
    for (uint32_t i = 0; i < min_u32(links->count, MOST_LINKS); i++)
        is_known |= links->leaves[i] == other;
    if (!is_known && links->count++ < MOST_LINKS)
        links->leaves[links->count - 1] = other;
}

static void link_leaves(void *argument, uint32_t index, uint32_t thread)
{
    (void)thread;
    const link_job *job = argument;
    const triangle_set *set = job->set;
    const cpu_casters *state = set->backend_state;
    const bvh_node *node = (const bvh_node *)state->nodes.data + index;
    bvh_leaf *leaf = (bvh_leaf *)state->leaves.data + first_leaf(node);
    for (uint32_t i = 0; i < node->count; i++, leaf++) {
        leaf_links *links =
            memset((leaf_links *)state->links.data + first_leaf(node) + i, 0, sizeof *links);
        memset(leaf->neighbour, 0, sizeof leaf->neighbour);
        for (uint32_t lane = 0; lane < leaf->count; lane++) {
            uint32_t triangle = ((const uint32_t *)state->order.data)[leaf->first_caster + lane];
            const placement *placed =
                placement_find(set->placements.data, set->placement_count, triangle);
            for (uint32_t edge = 0; edge < 3; edge++) {
                uint32_t other = placement_neighbour(placed, triangle, edge);
                leaf->neighbour[edge][lane] = other == NO_NEIGHBOUR ? 0 : job->places[other];
                add_link(links, first_leaf(node) + i, leaf->neighbour[edge][lane]);
            }
        }
    }
}

static afsm_status build_bvh(triangle_set *set, cpu_casters *state)
{
    bvh_shape *shape = &state->shape;
    *shape = (bvh_shape){0};
    if (set->caster_count == 0)
        return AFSM_OK;
    /* fit_bvh rewrites the casters afterwards, so their memory is free to sort in. */
    bvh_primitive *primitives = afsm_sort_triangles(set, &state->space, state->casters.data);
    bvh_primitive *leaves = primitives + set->caster_count;
    shape->leaf_count = afsm_group_primitives(set->context, primitives, set->caster_count, leaves);
    bvh_primitive *nodes = leaves + shape->leaf_count;
    for (uint32_t below = shape->leaf_count; below > 1 || shape->level_count == 0;
         shape->level_count++) {
        AFSM_ASSERT(shape->level_count < BVH_MAX_LEVELS);
        uint32_t start = shape->level_start[shape->level_count];
        below = afsm_group_primitives(set->context, nodes + start - below, below, nodes + start);
        shape->level_start[shape->level_count + 1] = start + below;
    }
    TRY(afsm_reserve(set->context, &state->leaves, shape->leaf_count, sizeof(bvh_leaf)));
    TRY(afsm_reserve(set->context, &state->links, shape->leaf_count, sizeof(leaf_links)));
    TRY(afsm_reserve(set->context, &state->cones, shape->level_start[1], sizeof(node_cones)));
    TRY(afsm_reserve(set->context, &state->nodes,
                     2 * (size_t)shape->level_start[shape->level_count], sizeof(bvh_node)));

    for (uint32_t i = 0, first = 0; i < shape->leaf_count; first += leaves[i++].count)
        leaves[i].key = first;
    for (uint32_t level = 0; level < shape->level_count; level++) {
        for (uint32_t i = shape->level_start[level]; i < shape->level_start[level + 1]; i++) {
            bvh_node *node = (bvh_node *)state->nodes.data + i;
            node->first_child =
                (level ? shape->level_start[level - 1] : LEAF_CHILD) + nodes[i].number;
            node->count = nodes[i].count;
            AFSM_ASSERT(level == 0 || node->first_child + node->count <= shape->level_start[level]);
            node->instance = node->cutouts = node->is_placed = 0;
        }
    }
    link_job job = {set, primitives, leaves, state->casters.data};
    afsm_parallel_for(set->context, shape->level_start[1], order_leaves, &job);
    afsm_parallel_for(set->context, shape->level_start[1], link_leaves, &job);
    return AFSM_OK;
}

static aabb64 fill_leaf(const triangle_set *set, cpu_casters *state, bvh_leaf *leaf)
{
    aabb64 bounds = aabb64_empty();
    leaf->cutouts = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        uint32_t id = leaf->first_caster + lane;
        caster *c = NULL;
        if (lane < leaf->count) {
            c = (caster *)state->casters.data + id;
            uint32_t triangle = ((const uint32_t *)state->order.data)[id];
            const placement *placed =
                placement_find(set->placements.data, set->placement_count, triangle);
            *c = placement_caster(placed, triangle);
            if (set->has_cutouts) {
                caster_texture *texture = (caster_texture *)state->textures.data + id;
                *texture = placement_texture(placed, triangle);
                leaf->cutouts |= (uint32_t)(texture->image != NULL) << lane;
            }
            if (caster_is_outlier(c, &state->space) != (leaf->outliers >> lane & 1))
                atomic_store(&state->has_new_outliers, true);
        }
        bounds = aabb64_join(bounds, aabb_to_doubles(bvh_leaf_set(leaf, lane, c, &state->space)));
    }
    return bounds;
}

static void fit_cone(node_cones *cones, uint32_t lane, const caster *casters, uint32_t count,
                     const caster_space *space)
{
    fvec3 normals[BVH_WIDTH];
    fvec3 sum = {0};
    for (uint32_t i = 0; i < count; i++)
        sum = fvec3_add_scaled(sum, normals[i] = cone_normal(&casters[i], space), 1);
    fvec3 axis = cone_axis(sum);
    float cosine = 1;
    for (uint32_t i = 0; i < count; i++)
        cosine = min_f(cosine, fvec3_dot(axis, normals[i]));
    cone_set(cones, lane, axis, cosine);
}

static void fill_lowest_node(void *job, uint32_t index, uint32_t thread)
{
    (void)thread;
    const triangle_set *set = job;
    cpu_casters *state = set->backend_state;
    bvh_node *node = (bvh_node *)state->nodes.data + index;
    bvh_leaf *leaves = (bvh_leaf *)state->leaves.data + first_leaf(node);
    node->cutouts = 0;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        bool is_used = lane < node->count;
        bvh_node_set(node, lane, is_used ? fill_leaf(set, state, &leaves[lane]) : aabb64_empty());
        node->cutouts |= (uint32_t)(is_used && leaves[lane].cutouts) << lane;
        fit_cone((node_cones *)state->cones.data + index, lane,
                 (const caster *)state->casters.data + (is_used ? leaves[lane].first_caster : 0),
                 is_used ? leaves[lane].count : 0, &state->space);
    }
}

static void fit_upper_levels(const bvh_shape *shape, bvh_node *nodes)
{
    for (uint32_t level = 1; level < shape->level_count; level++)
        for (uint32_t i = shape->level_start[level]; i < shape->level_start[level + 1]; i++)
            for (uint32_t lane = 0; lane < BVH_WIDTH; lane++)
                bvh_fit_child(&nodes[i], lane, nodes);
}

static bvh view_of(const triangle_set *set)
{
    const cpu_casters *state = set->backend_state;
    const bvh_node *nodes = state->nodes.data;
    return (bvh){state->shape,
                 set->caster_count,
                 &state->space,
                 state->casters.data,
                 set->has_cutouts ? state->textures.data : NULL,
                 state->leaves.data,
                 nodes,
                 nodes ? nodes + bvh_node_count(&state->shape) : NULL};
}

static void fit_outlier_nodes(const triangle_set *set)
{
    const cpu_casters *state = set->backend_state;
    const bvh tree = view_of(set);
    uint32_t count = tree.shape.level_start[tree.shape.level_count];
    bvh_node *nodes =
        memcpy((bvh_node *)state->nodes.data + count, tree.nodes, count * sizeof *nodes);
    for (bvh_node *node = nodes; node < nodes + tree.shape.level_start[1]; node++) {
        for (uint32_t lane = 0; lane < node->count; lane++) {
            const bvh_leaf *leaf = &tree.leaves[first_leaf(node) + lane];
            aabb64 box = aabb64_empty();
            for (uint32_t left = leaf->outliers; left; left &= left - 1)
                box = aabb64_join(
                    box, outlier_bounds(&tree.casters[leaf->first_caster + lowest_bit(left)],
                                        tree.space));
            bvh_node_set(node, lane, box);
        }
    }
    fit_upper_levels(&tree.shape, nodes);
}

/* Fits the tree to the triangles. Returns its spread: the sum of the extents of all leaves' boxes,
 * in the scene's units. */
static double fit_bvh(triangle_set *set, cpu_casters *state)
{
    const bvh_shape *shape = &state->shape;
    bvh_node *nodes = state->nodes.data;
    atomic_store(&state->has_new_outliers, false);
    afsm_parallel_for(set->context, shape->level_start[1], fill_lowest_node, set);
    fit_upper_levels(shape, nodes);
    if (state->space.outlier_scale > 0)
        fit_outlier_nodes(set);
    double spread = 0;
    for (uint32_t i = 0; i < shape->level_start[1]; i++)
        for (int axis = 0; axis < 3; axis++)
            for (uint32_t lane = 0; lane < BVH_WIDTH; lane++)
                spread += max_f(nodes[i].high[axis][lane] - nodes[i].low[axis][lane], 0);
    return spread / state->space.scale;
}

afsm_status afsm_cpu_build_bvh(triangle_set *set)
{
    afsm_context *context = set->context;
    if (!set->backend_state)
        set->backend_state = afsm_new(context, sizeof(cpu_casters));
    cpu_casters *state = set->backend_state;
    if (!state)
        return AFSM_ERROR_MEMORY;
    TRY(afsm_reserve(context, &state->order, set->caster_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &state->casters, set->caster_count + 1, sizeof(caster)));
    TRY(afsm_reserve(context, &state->textures, set->has_cutouts ? set->caster_count : 0,
                     sizeof(caster_texture)));
    state->space = afsm_cpu_fit_caster_space(set);
    if (set->has_new_triangles || fit_bvh(set, state) > RESORT_SPREAD * state->sorted_spread ||
        atomic_load(&state->has_new_outliers)) {
        /* If building fails, there is no tree to refit, so the next commit must build again. */
        set->has_new_triangles = true;
        TRY(build_bvh(set, state));
        state->sorted_spread = fit_bvh(set, state);
    }
    set->view = view_of(set);
    set->device_view = &set->view;
    return AFSM_OK;
}

void afsm_cpu_release_bvh(triangle_set *set)
{
    cpu_casters *state = set->backend_state;
    if (!state)
        return;
    afsm_release(set->context, &state->order);
    afsm_release(set->context, &state->casters);
    afsm_release(set->context, &state->textures);
    afsm_release(set->context, &state->leaves);
    afsm_release(set->context, &state->nodes);
    afsm_release(set->context, &state->cones);
    afsm_release(set->context, &state->links);
    afsm_delete(set->context, state, sizeof *state);
}
