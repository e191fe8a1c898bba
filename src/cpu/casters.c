/* Prepare: turns the scene's triangles into sorted casters under a tree of boxes. */
#include "core/thread_pool.h"
#include "cpu/cpu.h"

#define JOB_CASTERS 1024U
#define DIGIT_BITS 11
#define DIGITS (1U << DIGIT_BITS)
/* Moved casters keep their order until their blocks have grown this much looser. */
#define RESORT_SPREAD 1.5

/* A triangle, or the first of a run of items in the level below. */
typedef struct keyed_item {
    uint64_t key;
    uint32_t number;
} keyed_item;

typedef struct sort_job {
    const afsm_scene *scene;
    keyed_item *items;
    float mean_octave;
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
            (keyed_item){caster_key(&c, &sort->scene->space, sort->mean_octave), triangle};
    }
}

/* From a spread of the casters. */
static float mean_octave(const afsm_scene *scene)
{
    float sum = 0;
    float count = 0;
    for (uint32_t triangle = 0; triangle < scene->caster_count;
         triangle += scene->caster_count / 1024 | 1) {
        uint32_t shell = 0;
        caster c = scene_caster(scene, triangle, &shell);
        sum += caster_has_area(&c) ? (float)caster_octave(&c, &scene->space) : 0;
        count += caster_has_area(&c) ? 1.0F : 0;
    }
    return sum / max_f(count, 1);
}

/* Returns the sorted triangles. Room for six times as many items follows them. */
static keyed_item *sort_casters(afsm_scene *scene, cpu_casters *state)
{
    /* The casters are rebuilt next, so their memory is free to sort in. */
    uint32_t count = scene->caster_count;
    keyed_item *from = state->casters.data;
    keyed_item *to = from + count;
    sort_job job = {scene, from, mean_octave(scene)};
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
    for (uint32_t i = 0; i < count; i++)
        ((uint32_t *)state->order.data)[i] = from[i].number;
    return from;
}

/* Cuts sorted items where their keys differ most, so that no run spans a gap in space. */
static keyed_item *cut_at_gaps(const keyed_item *items, uint32_t first, uint32_t end,
                               keyed_item *runs)
{
    if (end - first <= TREE_FAN) {
        *runs = (keyed_item){items[first].key, first};
        return runs + 1;
    }
    uint64_t differing = items[first].key ^ items[end - 1].key;
    uint32_t middle = first + TREE_FAN * divide_up((end - first) / 2, TREE_FAN);
    if (differing) {
        uint64_t bit = 1ULL << (63 - __builtin_clzll(differing));
        middle = end - 1;
        for (uint32_t low = first; middle - low > 1;)
            *(items[(low + middle) / 2].key & bit ? &middle : &low) = (low + middle) / 2;
    }
    return cut_at_gaps(items, middle, end, cut_at_gaps(items, first, middle, runs));
}

static uint32_t cut_into_runs(const keyed_item *items, uint32_t count, keyed_item *runs)
{
    uint32_t run_count = (uint32_t)(cut_at_gaps(items, 0, count, runs) - runs);
    if (run_count <= count / 4 + 1)
        return run_count;
    /* Scattered items would make the tree too large or too deep. */
    for (uint32_t first = 0; first < count; first += TREE_FAN)
        runs[first / TREE_FAN] = (keyed_item){items[first].key, first};
    return divide_up(count, TREE_FAN);
}

static uint32_t run_length(const keyed_item *runs, uint32_t index, uint32_t run_count,
                           uint32_t item_count)
{
    return (index + 1 < run_count ? runs[index + 1].number : item_count) - runs[index].number;
}

static afsm_status build_tree(afsm_scene *scene, cpu_casters *state)
{
    tree_shape *shape = &state->shape;
    *shape = (tree_shape){0};
    if (scene->caster_count == 0)
        return AFSM_OK;
    keyed_item *items = sort_casters(scene, state);
    keyed_item *blocks = items + scene->caster_count;
    shape->block_count = cut_into_runs(items, scene->caster_count, blocks);
    keyed_item *nodes = blocks + shape->block_count;
    for (uint32_t below = shape->block_count; below > 1 || shape->level_count == 0;
         shape->level_count++) {
        uint32_t start = shape->level_start[shape->level_count];
        below = cut_into_runs(nodes + start - below, below, nodes + start);
        shape->level_start[shape->level_count + 1] = start + below;
    }
    TRY(afsm_reserve(scene->context, &state->blocks, shape->block_count, sizeof(caster_block)));
    TRY(afsm_reserve(scene->context, &state->nodes, shape->level_start[shape->level_count],
                     sizeof(tree_node)));

    for (uint32_t i = 0; i < shape->block_count; i++) {
        caster_block *block = (caster_block *)state->blocks.data + i;
        block->first_caster = blocks[i].number;
        block->count = run_length(blocks, i, shape->block_count, scene->caster_count);
    }
    for (uint32_t level = 0, below = shape->block_count; level < shape->level_count; level++) {
        uint32_t start = shape->level_start[level];
        uint32_t count = shape->level_start[level + 1] - start;
        for (uint32_t i = 0; i < count; i++) {
            tree_node *node = (tree_node *)state->nodes.data + start + i;
            node->first_child = nodes[start + i].number;
            node->count = run_length(nodes + start, i, count, below);
        }
        below = count;
    }
    return AFSM_OK;
}

static dbox fill_block(const afsm_scene *scene, const cpu_casters *state, caster_block *block)
{
    dbox bounds = dbox_empty();
    for (uint32_t lane = 0; lane < TREE_FAN; lane++) {
        uint32_t id = block->first_caster + lane;
        uint32_t shell = NO_SHELL;
        caster *c = NULL;
        if (lane < block->count) {
            c = (caster *)state->casters.data + id;
            *c = scene_caster(scene, ((const uint32_t *)state->order.data)[id], &shell);
        }
        bounds = dbox_join(bounds, caster_block_set(block, lane, c, shell, &scene->space));
    }
    return bounds;
}

static void fill_lowest_node(void *job, uint32_t index, uint32_t thread)
{
    (void)thread;
    const afsm_scene *scene = job;
    const cpu_casters *state = scene->backend_state;
    tree_node *node = (tree_node *)state->nodes.data + index;
    caster_block *blocks = (caster_block *)state->blocks.data + node->first_child;
    for (uint32_t lane = 0; lane < TREE_FAN; lane++)
        tree_node_set(node, lane,
                      lane < node->count ? fill_block(scene, state, &blocks[lane]) : dbox_empty());
}

/* Returns the blocks' spread: the sum of their sizes, in the scene's units. */
static double fit_tree(afsm_scene *scene, cpu_casters *state)
{
    const tree_shape *shape = &state->shape;
    tree_node *nodes = state->nodes.data;
    afsm_parallel_for(scene->context, shape->level_start[1], fill_lowest_node, scene);
    for (uint32_t level = 1; level < shape->level_count; level++)
        for (uint32_t i = shape->level_start[level]; i < shape->level_start[level + 1]; i++)
            for (uint32_t lane = 0; lane < TREE_FAN; lane++)
                tree_fit_child(&nodes[i], lane, nodes + shape->level_start[level - 1]);
    double spread = 0;
    for (uint32_t i = 0; i < shape->level_start[1]; i++)
        for (int axis = 0; axis < 3; axis++)
            for (uint32_t lane = 0; lane < TREE_FAN; lane++)
                spread += max_f(nodes[i].high[axis][lane] - nodes[i].low[axis][lane], 0);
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
    TRY(afsm_reserve(context, &state->order, scene->caster_count, sizeof(uint32_t)));
    TRY(afsm_reserve(context, &state->casters, scene->caster_count, sizeof(caster)));
    if (scene->has_new_triangles || fit_tree(scene, state) > RESORT_SPREAD * state->sorted_spread) {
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
    afsm_delete(scene->context, state, sizeof *state);
}
