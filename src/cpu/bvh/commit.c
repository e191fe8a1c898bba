/* Prepare: turns the scene's triangles into sorted casters under a tree of boxes. */
#include "core/thread_pool.h"
#include "cpu/bvh/build.h"
#include "cpu/cpu.h"

#define JOB_CASTERS 1024U
#define DIGIT_BITS 11
#define DIGITS (1U << DIGIT_BITS)

typedef struct keyed_item {
    uint64_t key;
    uint32_t number;
} keyed_item;

typedef struct sort_job {
    const afsm_scene *scene;
    const caster_space *space;
    keyed_item *items;
    float mean_octave;
    tree_item *bounded;
} sort_job;

static caster scene_caster(const afsm_scene *scene, uint32_t triangle, uint32_t *shell)
{
    return placement_caster(
        placement_find(scene->placements.data, scene->placement_count, triangle), triangle, shell);
}

static void make_keys(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const sort_job *sort = job;
    uint32_t end = min_u32((part + 1) * JOB_CASTERS, sort->scene->caster_count);
    for (uint32_t triangle = part * JOB_CASTERS; triangle < end; triangle++) {
        uint32_t shell = 0;
        caster c = scene_caster(sort->scene, triangle, &shell);
        sort->items[triangle] =
            (keyed_item){caster_key(&c, sort->space, sort->mean_octave), triangle};
    }
}

/* From a spread of the casters. */
static float mean_octave(const afsm_scene *scene, const caster_space *space)
{
    float sum = 0;
    float count = 0;
    for (uint32_t triangle = 0; triangle < scene->caster_count;
         triangle += scene->caster_count / 1024 | 1) {
        uint32_t shell = 0;
        caster c = scene_caster(scene, triangle, &shell);
        sum += caster_has_area(&c) ? (float)caster_octave(&c, space) : 0;
        count += caster_has_area(&c) ? 1.0F : 0;
    }
    return sum / max_f(count, 1);
}

static void bound_items(void *job, uint32_t part, uint32_t thread)
{
    (void)thread;
    const sort_job *sort = job;
    const caster_space *space = sort->space;
    uint32_t end = min_u32((part + 1) * JOB_CASTERS, sort->scene->caster_count);
    for (uint32_t i = part * JOB_CASTERS; i < end; i++) {
        uint32_t triangle = sort->items[i].number;
        const placement *p =
            placement_find(sort->scene->placements.data, sort->scene->placement_count, triangle);
        double scale = key_is_outlier(sort->items[i].key) ? space->outlier_scale : space->scale;
        aabb box = aabb_empty();
        for (size_t k = 0; k < 3; k++) {
            dvec3 vertex = p->vertices[p->indices[3 * (size_t)(triangle - p->first_triangle) + k]];
            fvec3 corner = fvec3_local(dvec3_transform(p->transform, vertex), space->origin, scale);
            box = aabb_join(box, (aabb){corner, corner});
        }
        sort->bounded[i] = (tree_item){sort->items[i].key, box, triangle, 1};
    }
}

/* Returns the sorted triangles. Room for 1.4 times as many items follows them. */
static tree_item *sort_casters(afsm_scene *scene, cpu_casters *state)
{
    /* The casters are rebuilt next, so their memory is free to sort in. */
    uint32_t count = scene->caster_count;
    keyed_item *from = state->casters.data;
    keyed_item *to = from + count;
    sort_job job = {scene, &state->space, from, mean_octave(scene, &state->space),
                    (tree_item *)(to + count)};
    afsm_parallel_for(scene->context, divide_up(count, JOB_CASTERS), make_keys, &job);
    for (int shift = 0; shift < CASTER_KEY_BITS; shift += DIGIT_BITS) {
        uint32_t starts[DIGITS] = {0};
        for (uint32_t i = 0; i < count; i++)
            starts[from[i].key >> shift & (DIGITS - 1)]++;
        counts_to_starts(starts, DIGITS);
        for (uint32_t i = 0; i < count; i++)
            to[starts[from[i].key >> shift & (DIGITS - 1)]++] = from[i];
        keyed_item *sorted = to;
        to = from;
        from = sorted;
    }
    job.items = from;
    afsm_parallel_for(scene->context, divide_up(count, JOB_CASTERS), bound_items, &job);
    return job.bounded;
}

typedef struct link_job {
    const afsm_scene *scene;
    const uint32_t *places; /* each triangle's block_link plus its lane; 0 for an outlier */
} link_job;

static void add_link(block_links *links, uint32_t own, uint32_t link)
{
    uint32_t other = link / TREE_FAN;
    bool is_known = other == own + 1 || link == 0;
    links->has_border |= link == 0;
    for (uint32_t i = 0; i < min_u32(links->count, MOST_LINKS); i++)
        is_known |= links->blocks[i] == other;
    if (!is_known && links->count++ < MOST_LINKS)
        links->blocks[links->count - 1] = other;
}

static void link_blocks(void *argument, uint32_t index, uint32_t thread)
{
    (void)thread;
    const link_job *job = argument;
    const afsm_scene *scene = job->scene;
    const cpu_casters *state = scene->backend_state;
    const tree_node *node = (const tree_node *)state->nodes.data + index;
    caster_block *block = (caster_block *)state->blocks.data + node->first_child;
    for (uint32_t i = 0; i < node->count; i++, block++) {
        block_links *links =
            memset((block_links *)state->links.data + node->first_child + i, 0, sizeof *links);
        memset(block->neighbour, 0, sizeof block->neighbour);
        for (uint32_t lane = 0; lane < block->count; lane++) {
            uint32_t triangle = ((const uint32_t *)state->order.data)[block->first_caster + lane];
            const placement *placed =
                placement_find(scene->placements.data, scene->placement_count, triangle);
            for (uint32_t edge = 0; edge < 3; edge++) {
                uint32_t other = placement_neighbour(placed, triangle, edge);
                block->neighbour[edge][lane] = other == NO_NEIGHBOUR ? 0 : job->places[other];
                add_link(links, node->first_child + i, block->neighbour[edge][lane]);
            }
        }
    }
}

static afsm_status build_tree(afsm_scene *scene, cpu_casters *state)
{
    tree_shape *shape = &state->shape;
    *shape = (tree_shape){0};
    if (scene->caster_count == 0)
        return AFSM_OK;
    tree_item *items = sort_casters(scene, state);
    tree_item *blocks = items + scene->caster_count;
    shape->block_count = afsm_group_items(scene->context, items, scene->caster_count, blocks);
    tree_item *nodes = blocks + shape->block_count;
    for (uint32_t below = shape->block_count; below > 1 || shape->level_count == 0;
         shape->level_count++) {
        uint32_t start = shape->level_start[shape->level_count];
        below = afsm_group_items(scene->context, nodes + start - below, below, nodes + start);
        shape->level_start[shape->level_count + 1] = start + below;
    }
    TRY(afsm_reserve(scene->context, &state->blocks, shape->block_count, sizeof(caster_block)));
    TRY(afsm_reserve(scene->context, &state->links, shape->block_count, sizeof(block_links)));
    TRY(afsm_reserve(scene->context, &state->cones, shape->level_start[1], sizeof(node_cones)));
    TRY(afsm_reserve(scene->context, &state->nodes,
                     2 * (size_t)shape->level_start[shape->level_count], sizeof(tree_node)));

    for (uint32_t i = 0, first = 0; i < shape->block_count; first += blocks[i++].count) {
        caster_block *block = (caster_block *)state->blocks.data + i;
        block->first_caster = first;
        block->count = blocks[i].count;
        block->outliers = 0;
        for (uint32_t lane = 0; lane < block->count; lane++) {
            const tree_item *item = &items[blocks[i].number + lane];
            ((uint32_t *)state->order.data)[first + lane] = item->number;
            block->outliers |= (uint32_t)key_is_outlier(item->key) << lane;
        }
    }
    for (uint32_t i = 0; i < shape->level_start[shape->level_count]; i++) {
        tree_node *node = (tree_node *)state->nodes.data + i;
        node->first_child = nodes[i].number;
        node->count = nodes[i].count;
    }
    uint32_t *places = state->casters.data;
    for (uint32_t i = 0; i < shape->block_count; i++) {
        const caster_block *block = (const caster_block *)state->blocks.data + i;
        for (uint32_t lane = 0; lane < block->count; lane++)
            places[((const uint32_t *)state->order.data)[block->first_caster + lane]] =
                block->outliers >> lane & 1 ? 0 : block_link(i) + lane;
    }
    afsm_parallel_for(scene->context, shape->level_start[1], link_blocks,
                      &(link_job){scene, places});
    return AFSM_OK;
}

static aabb64 fill_block(const afsm_scene *scene, cpu_casters *state, caster_block *block)
{
    aabb64 bounds = aabb64_empty();
    for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
        uint32_t id = block->first_caster + lane;
        uint32_t shell = NO_SHELL;
        caster *c = NULL;
        if (lane < block->count) {
            c = (caster *)state->casters.data + id;
            *c = scene_caster(scene, ((const uint32_t *)state->order.data)[id], &shell);
            if (caster_is_outlier(c, &state->space) != (block->outliers >> lane & 1))
                atomic_store(&state->has_new_outliers, true);
        }
        bounds = aabb64_join(bounds, caster_block_set(block, lane, c, shell, &state->space));
    }
    return bounds;
}

static void fit_cone(node_cones *cones, uint32_t lane, const caster *casters, uint32_t count,
                     const caster_space *space)
{
    fvec3 normals[TREE_FAN];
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
    tree_node *node = (tree_node *)state->nodes.data + index;
    caster_block *blocks = (caster_block *)state->blocks.data + node->first_child;
    for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
        bool is_used = lane < node->count;
        tree_node_set(node, lane,
                      is_used ? fill_block(scene, state, &blocks[lane]) : aabb64_empty());
        fit_cone((node_cones *)state->cones.data + index, lane,
                 (const caster *)state->casters.data + (is_used ? blocks[lane].first_caster : 0),
                 is_used ? blocks[lane].count : 0, &state->space);
    }
}

static void fit_upper_levels(const tree_shape *shape, tree_node *nodes)
{
    for (uint32_t level = 1; level < shape->level_count; level++)
        for (uint32_t i = shape->level_start[level]; i < shape->level_start[level + 1]; i++)
            for (uint32_t lane = 0; lane < TREE_FAN; lane++)
                tree_fit_child(&nodes[i], lane, nodes + shape->level_start[level - 1]);
}

static void fit_outlier_nodes(const afsm_scene *scene)
{
    const cpu_casters *state = scene->backend_state;
    const caster_tree tree = afsm_cpu_bvh(scene);
    uint32_t count = tree.shape.level_start[tree.shape.level_count];
    tree_node *nodes =
        memcpy((tree_node *)state->nodes.data + count, tree.nodes, count * sizeof *nodes);
    for (tree_node *node = nodes; node < nodes + tree.shape.level_start[1]; node++) {
        for (uint32_t lane = 0; lane < node->count; lane++) {
            const caster_block *block = &tree.blocks[node->first_child + lane];
            aabb64 box = aabb64_empty();
            for (uint32_t left = block->outliers; left; left &= left - 1)
                box = aabb64_join(
                    box, outlier_bounds(&tree.casters[block->first_caster + lowest_bit(left)],
                                        tree.space));
            tree_node_set(node, lane, box);
        }
    }
    fit_upper_levels(&tree.shape, nodes);
}

/* Returns the blocks' spread: the sum of their sizes, in the scene's units. */
static double fit_tree(afsm_scene *scene, cpu_casters *state)
{
    const tree_shape *shape = &state->shape;
    tree_node *nodes = state->nodes.data;
    atomic_store(&state->has_new_outliers, false);
    afsm_parallel_for(scene->context, shape->level_start[1], fill_lowest_node, scene);
    fit_upper_levels(shape, nodes);
    if (state->space.outlier_scale > 0)
        fit_outlier_nodes(scene);
    double spread = 0;
    for (uint32_t i = 0; i < shape->level_start[1]; i++)
        for (int axis = 0; axis < 3; axis++)
            for (uint32_t lane = 0; lane < TREE_FAN; lane++)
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
    if (scene->has_new_triangles || fit_tree(scene, state) > RESORT_SPREAD * state->sorted_spread ||
        atomic_load(&state->has_new_outliers)) {
        /* Should building fail, the next commit has no tree to refit. */
        scene->has_new_triangles = true;
        TRY(build_tree(scene, state));
        state->sorted_spread = fit_tree(scene, state);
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
    afsm_release(scene->context, &state->blocks);
    afsm_release(scene->context, &state->nodes);
    afsm_release(scene->context, &state->cones);
    afsm_release(scene->context, &state->links);
    afsm_delete(scene->context, state, sizeof *state);
}

caster_tree afsm_cpu_bvh(const afsm_scene *scene)
{
    const cpu_casters *state = scene->backend_state;
    const tree_node *nodes = state->nodes.data;
    return (caster_tree){state->shape,
                         &state->space,
                         state->casters.data,
                         state->blocks.data,
                         nodes,
                         nodes ? nodes + state->shape.level_start[state->shape.level_count] : NULL};
}
