/* Prepare: turns the scene's triangles into sorted casters under a BVH. */
#include "core/thread_pool.h"
#include "cpu/bvh/sort.h"
#include "cpu/cpu.h"

typedef struct link_job {
    const afsm_scene *scene;
    const bvh_primitive *primitives;
    const bvh_primitive *leaves; /* each has its first caster in place of its key */
    uint32_t *places;            /* each triangle's leaf_link plus its lane; 0 for an outlier */
} link_job;

static void order_leaves(void *argument, uint32_t index, uint32_t thread)
{
    (void)thread;
    const link_job *job = argument;
    const cpu_casters *state = job->scene->backend_state;
    const bvh_node *node = (const bvh_node *)state->nodes.data + index;
    for (uint32_t i = node->first_child; i < node->first_child + node->count; i++) {
        bvh_leaf *leaf = (bvh_leaf *)state->leaves.data + i;
        leaf->first_caster = (uint32_t)job->leaves[i].key;
        leaf->count = job->leaves[i].count;
        leaf->outliers = 0;
        for (uint32_t lane = 0; lane < leaf->count; lane++) {
            const bvh_primitive *primitive = &job->primitives[job->leaves[i].number + lane];
            bool is_outlier = key_is_outlier(primitive->key);
            ((uint32_t *)state->order.data)[leaf->first_caster + lane] = primitive->number;
            job->places[primitive->number] = is_outlier ? 0 : leaf_link(i) + lane;
            leaf->outliers |= (uint32_t)is_outlier << lane;
        }
    }
}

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
    const afsm_scene *scene = job->scene;
    const cpu_casters *state = scene->backend_state;
    const bvh_node *node = (const bvh_node *)state->nodes.data + index;
    bvh_leaf *leaf = (bvh_leaf *)state->leaves.data + node->first_child;
    for (uint32_t i = 0; i < node->count; i++, leaf++) {
        leaf_links *links =
            memset((leaf_links *)state->links.data + node->first_child + i, 0, sizeof *links);
        memset(leaf->neighbour, 0, sizeof leaf->neighbour);
        for (uint32_t lane = 0; lane < leaf->count; lane++) {
            uint32_t triangle = ((const uint32_t *)state->order.data)[leaf->first_caster + lane];
            const placement *placed =
                placement_find(scene->placements.data, scene->placement_count, triangle);
            for (uint32_t edge = 0; edge < 3; edge++) {
                uint32_t other = placement_neighbour(placed, triangle, edge);
                leaf->neighbour[edge][lane] = other == NO_NEIGHBOUR ? 0 : job->places[other];
                add_link(links, node->first_child + i, leaf->neighbour[edge][lane]);
            }
        }
    }
}

static afsm_status build_bvh(afsm_scene *scene, cpu_casters *state)
{
    bvh_shape *shape = &state->shape;
    *shape = (bvh_shape){0};
    if (scene->caster_count == 0)
        return AFSM_OK;
    /* The casters are rebuilt next, so their memory is free to sort in. */
    bvh_primitive *primitives = afsm_sort_triangles(scene, &state->space, state->casters.data);
    bvh_primitive *leaves = primitives + scene->caster_count;
    shape->leaf_count =
        afsm_group_primitives(scene->context, primitives, scene->caster_count, leaves);
    bvh_primitive *nodes = leaves + shape->leaf_count;
    for (uint32_t below = shape->leaf_count; below > 1 || shape->level_count == 0;
         shape->level_count++) {
        uint32_t start = shape->level_start[shape->level_count];
        below = afsm_group_primitives(scene->context, nodes + start - below, below, nodes + start);
        shape->level_start[shape->level_count + 1] = start + below;
    }
    TRY(afsm_reserve(scene->context, &state->leaves, shape->leaf_count, sizeof(bvh_leaf)));
    TRY(afsm_reserve(scene->context, &state->links, shape->leaf_count, sizeof(leaf_links)));
    TRY(afsm_reserve(scene->context, &state->cones, shape->level_start[1], sizeof(node_cones)));
    TRY(afsm_reserve(scene->context, &state->nodes,
                     2 * (size_t)shape->level_start[shape->level_count], sizeof(bvh_node)));

    for (uint32_t i = 0, first = 0; i < shape->leaf_count; first += leaves[i++].count)
        leaves[i].key = first;
    for (uint32_t i = 0; i < shape->level_start[shape->level_count]; i++) {
        bvh_node *node = (bvh_node *)state->nodes.data + i;
        node->first_child = nodes[i].number;
        node->count = nodes[i].count;
    }
    link_job job = {scene, primitives, leaves, state->casters.data};
    afsm_parallel_for(scene->context, shape->level_start[1], order_leaves, &job);
    afsm_parallel_for(scene->context, shape->level_start[1], link_leaves, &job);
    return AFSM_OK;
}

static aabb64 fill_leaf(const afsm_scene *scene, cpu_casters *state, bvh_leaf *leaf)
{
    aabb64 bounds = aabb64_empty();
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        uint32_t id = leaf->first_caster + lane;
        caster *c = NULL;
        if (lane < leaf->count) {
            c = (caster *)state->casters.data + id;
            *c = scene_caster(scene, ((const uint32_t *)state->order.data)[id]);
            if (caster_is_outlier(c, &state->space) != (leaf->outliers >> lane & 1))
                atomic_store(&state->has_new_outliers, true);
        }
        bounds = aabb64_join(bounds, bvh_leaf_set(leaf, lane, c, &state->space));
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
    const afsm_scene *scene = job;
    cpu_casters *state = scene->backend_state;
    bvh_node *node = (bvh_node *)state->nodes.data + index;
    bvh_leaf *leaves = (bvh_leaf *)state->leaves.data + node->first_child;
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        bool is_used = lane < node->count;
        bvh_node_set(node, lane, is_used ? fill_leaf(scene, state, &leaves[lane]) : aabb64_empty());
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
                bvh_fit_child(&nodes[i], lane, nodes + shape->level_start[level - 1]);
}

static void fit_outlier_nodes(const afsm_scene *scene)
{
    const cpu_casters *state = scene->backend_state;
    const bvh tree = afsm_cpu_bvh(scene);
    uint32_t count = tree.shape.level_start[tree.shape.level_count];
    bvh_node *nodes =
        memcpy((bvh_node *)state->nodes.data + count, tree.nodes, count * sizeof *nodes);
    for (bvh_node *node = nodes; node < nodes + tree.shape.level_start[1]; node++) {
        for (uint32_t lane = 0; lane < node->count; lane++) {
            const bvh_leaf *leaf = &tree.leaves[node->first_child + lane];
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

/* Returns the leaves' spread: the sum of their sizes, in the scene's units. */
static double fit_bvh(afsm_scene *scene, cpu_casters *state)
{
    const bvh_shape *shape = &state->shape;
    bvh_node *nodes = state->nodes.data;
    atomic_store(&state->has_new_outliers, false);
    afsm_parallel_for(scene->context, shape->level_start[1], fill_lowest_node, scene);
    fit_upper_levels(shape, nodes);
    if (state->space.outlier_scale > 0)
        fit_outlier_nodes(scene);
    double spread = 0;
    for (uint32_t i = 0; i < shape->level_start[1]; i++)
        for (int axis = 0; axis < 3; axis++)
            for (uint32_t lane = 0; lane < BVH_WIDTH; lane++)
                spread += max_f(nodes[i].high[axis][lane] - nodes[i].low[axis][lane], 0);
    return spread / state->space.scale;
}

afsm_status afsm_cpu_commit_scene(afsm_scene *scene)
{
    afsm_context *context = scene->context;
    if (!scene->backend_state)
        scene->backend_state = afsm_new(context, sizeof(cpu_casters));
    cpu_casters *state = scene->backend_state;
    if (!state)
        return AFSM_ERROR_MEMORY;
    TRY(afsm_reserve(context, &state->order, scene->caster_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &state->casters, scene->caster_count + 1, sizeof(caster)));
    state->space = afsm_cpu_fit_caster_space(scene);
    if (scene->has_new_triangles || fit_bvh(scene, state) > RESORT_SPREAD * state->sorted_spread ||
        atomic_load(&state->has_new_outliers)) {
        /* Should building fail, the next commit has no tree to refit. */
        scene->has_new_triangles = true;
        TRY(build_bvh(scene, state));
        state->sorted_spread = fit_bvh(scene, state);
    }
    return AFSM_OK;
}

void afsm_cpu_release_scene(afsm_scene *scene)
{
    cpu_casters *state = scene->backend_state;
    if (!state)
        return;
    afsm_release(scene->context, &state->order);
    afsm_release(scene->context, &state->casters);
    afsm_release(scene->context, &state->leaves);
    afsm_release(scene->context, &state->nodes);
    afsm_release(scene->context, &state->cones);
    afsm_release(scene->context, &state->links);
    afsm_delete(scene->context, state, sizeof *state);
}

bvh afsm_cpu_bvh(const afsm_scene *scene)
{
    const cpu_casters *state = scene->backend_state;
    const bvh_node *nodes = state->nodes.data;
    return (bvh){state->shape,
                 &state->space,
                 state->casters.data,
                 state->leaves.data,
                 nodes,
                 nodes ? nodes + state->shape.level_start[state->shape.level_count] : NULL};
}
