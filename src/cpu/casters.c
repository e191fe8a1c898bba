/* Prepare: turns the scene's triangles into sorted casters under a tree of boxes. */
#include "core/thread_pool.h"
#include "cpu/cpu.h"

#define NODE_CASTERS (TREE_FAN * TREE_FAN)
#define DIGIT_BITS 11
#define DIGITS (1U << DIGIT_BITS)
/* Moved casters keep their order until their blocks have grown this much looser. */
#define RESORT_SPREAD 1.5

typedef struct keyed_triangle {
    uint64_t key;
    uint32_t triangle;
} keyed_triangle;

typedef struct sort_job {
    const afsm_scene *scene;
    keyed_triangle *items;
} sort_job;

static caster scene_caster(const afsm_scene *scene, uint32_t triangle, uint32_t *shell)
{
    return placement_caster(
        placement_find(scene->placements.data, scene->placement_count, triangle), triangle, shell);
}

static void make_keys(void *job, uint32_t node, uint32_t thread)
{
    (void)thread;
    const sort_job *sort = job;
    uint32_t end = min_u32((node + 1) * NODE_CASTERS, sort->scene->caster_count);
    for (uint32_t triangle = node * NODE_CASTERS; triangle < end; triangle++) {
        uint32_t shell = 0;
        caster c = scene_caster(sort->scene, triangle, &shell);
        sort->items[triangle] = (keyed_triangle){caster_key(&c, &sort->scene->space), triangle};
    }
}

static void sort_casters(afsm_scene *scene, cpu_casters *state)
{
    /* The casters are rebuilt next, so their memory is free to sort in. */
    uint32_t count = scene->caster_count;
    keyed_triangle *from = state->casters.data;
    keyed_triangle *to = from + count;
    sort_job job = {scene, from};
    afsm_parallel_for(scene->context, divide_up(count, NODE_CASTERS), make_keys, &job);
    for (int shift = 0; shift < CASTER_KEY_BITS; shift += DIGIT_BITS) {
        uint32_t starts[DIGITS] = {0};
        for (uint32_t i = 0; i < count; i++)
            starts[from[i].key >> shift & (DIGITS - 1)]++;
        counts_to_starts(starts, DIGITS);
        for (uint32_t i = 0; i < count; i++)
            to[starts[from[i].key >> shift & (DIGITS - 1)]++] = from[i];
        keyed_triangle *sorted = to;
        to = from;
        from = sorted;
    }
    for (uint32_t i = 0; i < count; i++)
        ((uint32_t *)state->order.data)[i] = from[i].triangle;
}

static dbox fill_block(const afsm_scene *scene, const cpu_casters *state, uint32_t index)
{
    caster_block *block = (caster_block *)state->blocks.data + index;
    dbox bounds = dbox_empty();
    for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
        uint32_t id = index * TREE_FAN + lane;
        uint32_t shell = NO_SHELL;
        caster *c = NULL;
        if (id < scene->caster_count) {
            c = (caster *)state->casters.data + id;
            *c = scene_caster(scene, ((const uint32_t *)state->order.data)[id], &shell);
        }
        bounds = dbox_join(bounds, caster_block_set(block, lane, c, shell, &scene->space));
    }
    return bounds;
}

static void fill_lowest_node(void *job, uint32_t node, uint32_t thread)
{
    (void)thread;
    const afsm_scene *scene = job;
    const cpu_casters *state = scene->backend_state;
    for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
        uint32_t block = node * TREE_FAN + lane;
        tree_node_set((tree_node *)state->nodes.data + node, lane,
                      block < state->shape.block_count ? fill_block(scene, state, block)
                                                       : dbox_empty());
    }
}

/* Returns the blocks' spread: the sum of their sizes, in the scene's units. */
static double fit_tree(afsm_scene *scene, cpu_casters *state)
{
    const tree_shape *shape = &state->shape;
    tree_node *nodes = state->nodes.data;
    afsm_parallel_for(scene->context, shape->level_start[1], fill_lowest_node, scene);
    for (uint32_t level = 1; level < shape->level_count; level++)
        for (uint32_t child = 0;
             child < TREE_FAN * (shape->level_start[level + 1] - shape->level_start[level]);
             child++)
            tree_fit_child(nodes, shape, level, child);
    double spread = 0;
    for (uint32_t i = 0; i < shape->level_start[1]; i++)
        for (int axis = 0; axis < 3; axis++)
            for (uint32_t lane = 0; lane < TREE_FAN; lane++)
                spread += max_f(nodes[i].half[axis][lane], 0);
    return spread / scene->space.scale;
}

afsm_status afsm_cpu_commit_scene(afsm_scene *scene)
{
    afsm_context *context = scene->context;
    if (!scene->backend_state)
        scene->backend_state = afsm_new(context, sizeof(cpu_casters));
    cpu_casters *state = scene->backend_state;
    if (!state)
        return AFSM_ERROR_MEMORY;
    state->shape = tree_shape_make(scene->caster_count);
    TRY(afsm_reserve(context, &state->order, scene->caster_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &state->casters, scene->caster_count, sizeof(caster)));
    TRY(afsm_reserve(context, &state->blocks, state->shape.block_count, sizeof(caster_block)));
    TRY(afsm_reserve(context, &state->nodes, state->shape.level_start[state->shape.level_count],
                     sizeof(tree_node)));
    if (scene->has_new_triangles || fit_tree(scene, state) > RESORT_SPREAD * state->sorted_spread) {
        sort_casters(scene, state);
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
    afsm_delete(scene->context, state, sizeof *state);
}
