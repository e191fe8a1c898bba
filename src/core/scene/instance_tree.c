/* Sorts and refits the tree of instances. instance_tree.h describes it. */
#include "core/context/backend.h"
#include "core/scene/scene.h"

#include <stdlib.h>

/* The slots are sorted again once the instances have moved, on average, by this many times the
 * distance between neighbouring slots. */
#define MOST_SPACINGS 2

static bool is_on_host(const afsm_context *context)
{
    return !context->backend->fit_instances;
}

static afsm_instance **owners_of(const instance_tree *tree)
{
    return tree->owners.data;
}

static dvec3 translation_of(const afsm_instance *instance)
{
    return dvec3_make(instance->transform[3], instance->transform[7], instance->transform[11]);
}

double afsm_instance_drift(const afsm_instance *instance)
{
    bool is_in_tree = instance->slot != MERGED_SLOT && instance->slot != NO_SLOT;
    return is_in_tree ? dvec3_max_norm(dvec3_sub(translation_of(instance), instance->sorted_at))
                      : 0;
}

void afsm_touch_slot(instance_tree *tree, uint32_t slot)
{
    if (!tree->is_sorted || slot == NO_SLOT)
        return;
    AFSM_ASSERT(slot == MERGED_SLOT || slot < tree->used);
    uint16_t *changes = tree->changes.data;
    for (uint32_t level = 0; level < tree->shape.level_count; level++, slot /= BVH_WIDTH)
        changes[tree->shape.level_start[level] + slot / BVH_WIDTH] |=
            (uint16_t)(1U << slot % BVH_WIDTH);
}

static void give_slot(instance_tree *tree, afsm_instance *instance)
{
    AFSM_ASSERT(tree->used > MERGED_SLOT && tree->used < tree->shape.leaf_count);
    instance->slot = tree->used++;
    instance->sorted_at = translation_of(instance);
    owners_of(tree)[instance->slot] = instance;
    tree->live++;
}

void afsm_take_slot(instance_tree *tree, afsm_instance *instance)
{
    tree->is_sorted &= tree->used < tree->shape.leaf_count;
    if (!tree->is_sorted)
        return;
    give_slot(tree, instance);
    afsm_touch_slot(tree, instance->slot);
}

void afsm_free_slot(instance_tree *tree, const afsm_instance *instance)
{
    if (!tree->is_sorted)
        return;
    AFSM_ASSERT(instance->slot < tree->used && owners_of(tree)[instance->slot] == instance);
    owners_of(tree)[instance->slot] = NULL;
    tree->drift -= afsm_instance_drift(instance);
    AFSM_ASSERT(tree->live > 0 && tree->live < tree->used);
    tree->live--;
    afsm_touch_slot(tree, instance->slot);
}

typedef struct keyed_instance {
    uint64_t key;
    afsm_instance *instance;
} keyed_instance;

/* Ties are broken by the instances' order in the scene, which `slot` holds during the sort. */
static int compare_keys(const void *a, const void *b)
{
    const keyed_instance *first = a;
    const keyed_instance *second = b;
    return first->key != second->key ? (first->key < second->key ? -1 : 1)
                                     : (first->instance->slot > second->instance->slot) -
                                           (first->instance->slot < second->instance->slot);
}

/* The instance's box in the world, or just its origin if the host does not have its vertices. */
static aabb64 rough_bounds(const afsm_instance *instance)
{
    aabb64 box = aabb64_transform(instance->transform, instance->mesh->bounds);
    return aabb64_is_empty(box) ? cube_around(translation_of(instance), 0) : box;
}

/* Gives each instance its position along a Hilbert curve as a key, and sets the tree's origin and
 * detail. */
static void make_keys(instance_tree *tree, keyed_instance *keyed, uint32_t count)
{
    bulk_sample sample = {0};
    for (uint32_t i = 0; i < BULK_SAMPLES; i++) {
        size_t pick = bulk_pick(i, count);
        sample.boxes[i] = pick < count ? rough_bounds(keyed[pick].instance) : aabb64_empty();
        sample.values[i] = dvec3_max_norm(aabb64_half(sample.boxes[i]));
    }
    tree->detail = bulk_median(&sample, min_u32(count, BULK_SAMPLES));
    bulk_find(&sample, 0, 1);
    tree->origin = sample.found.centre;
    aabb64 all = aabb64_empty();
    for (uint32_t i = 0; i < count; i++)
        all = aabb64_join(all, rough_bounds(keyed[i].instance));
    caster_space space = caster_space_make(&sample.found, all, all, tree->origin, 0);
    caster_grid grid = caster_grid_make(&space, false);
    for (uint32_t i = 0; i < count; i++) {
        dvec3 centre = aabb64_centre(rough_bounds(keyed[i].instance));
        dvec3 cell = caster_cell((const dvec3[]){centre, centre, centre}, &grid, &space);
        keyed[i].key = hilbert3((uint32_t)cell.x, (uint32_t)cell.y, (uint32_t)cell.z);
    }
}

static afsm_status reserve_tree(afsm_context *context, instance_tree *tree)
{
    uint32_t slots = tree->shape.leaf_count;
    uint32_t nodes = bvh_node_count(&tree->shape);
    TRY(afsm_reserve(context, &tree->owners, slots, sizeof(afsm_instance *)));
    TRY(afsm_reserve(context, &tree->records.host, slots, sizeof(bvh_instance)));
    TRY(afsm_reserve(context, &tree->changes, nodes, sizeof(uint16_t)));
    TRY(afsm_reserve(context, &tree->extents, is_on_host(context) ? nodes : 0,
                     sizeof(instance_extent)));
    TRY(context->backend->reserve(context, &tree->nodes, nodes, sizeof(bvh_node)));
    memset(tree->owners.data, 0, slots * sizeof(afsm_instance *));
    memset(tree->changes.data, 0xff, nodes * sizeof(uint16_t));
    return afsm_mirror(context, &tree->records, 0, (const void **)&tree->view);
}

/* Rebuilds the tree's shape, and assigns the slots in Hilbert order. It leaves about one spare slot
 * in 16, and marks every node as changed. */
static afsm_status sort_slots(afsm_scene *scene)
{
    afsm_context *context = scene->context;
    instance_tree *tree = &scene->shared;
    uint32_t count = 0;
    LIST_FOR_EACH (mesh, &scene->meshes)
        count += ((afsm_mesh *)mesh)->instance_count - ((afsm_mesh *)mesh)->merged_count;
    tree->is_sorted = false;
    tree->shape =
        bvh_shape_over(count ? BVH_WIDTH * divide_up(count + count / 16 + 8, BVH_WIDTH) : 0);
    tree->used = count > 0;
    tree->live = 0;
    tree->drift = tree->most_drift = 0;
    AFSM_ASSERT(tree->shape.level_count <= TOP_MAX_LEVELS);
    if (count > 0) {
        buffer memory = {0};
        TRY(reserve_tree(context, tree));
        TRY(afsm_reserve(context, &memory, count, sizeof(keyed_instance)));
        keyed_instance *keyed = memory.data;
        uint32_t listed = 0;
        LIST_FOR_EACH (mesh, &scene->meshes) {
            LIST_FOR_EACH (link, &((afsm_mesh *)mesh)->instances) {
                afsm_instance *instance = (afsm_instance *)link;
                if (instance->slot == MERGED_SLOT)
                    continue;
                keyed[listed].instance = instance;
                instance->slot = ++listed;
            }
        }
        AFSM_ASSERT(listed == count);
        make_keys(tree, keyed, count);
        qsort(keyed, count, sizeof *keyed, compare_keys);
        for (uint32_t i = 0; i < count; i++) {
            give_slot(tree, keyed[i].instance);
            dvec3 step =
                dvec3_sub(keyed[i].instance->sorted_at, keyed[i - (i > 0)].instance->sorted_at);
            tree->most_drift += MOST_SPACINGS * max_d(dvec3_max_norm(step), tree->detail);
        }
        afsm_release(context, &memory);
    }
    tree->is_sorted = true;
    return AFSM_OK;
}

/* Writes the bvh_instance of a slot on the host. An empty or culled slot gets a NULL tree. */
static afsm_status write_record(const afsm_scene *scene, uint32_t slot)
{
    const instance_tree *tree = &scene->shared;
    const afsm_instance *owner = owners_of(tree)[slot];
    bvh_instance *record = (bvh_instance *)tree->records.host.data + slot;
    *record = (bvh_instance){{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0}, .mask = AFSM_ALL_CASTERS};
    if (slot == MERGED_SLOT && scene->merged.caster_count > 0)
        record->tree = scene->merged.device_view;
    if (!owner || owner->is_culled || owner->mesh->triangle_count == 0)
        return AFSM_OK;
    memcpy(record->transform, owner->transform, sizeof record->transform);
    record->roundoff = owner->mesh->roundoff;
    record->tree = owner->mesh->own.device_view;
    record->mask = owner->mask;
    record->tint = owner->mesh->translucent.view;
    return afsm_check_placed_bounds(scene->context,
                                    aabb64_transform(owner->transform, owner->mesh->bounds));
}

static instance_extent child_extent(const instance_tree *tree, uint32_t child)
{
    if (!(child & LEAF_CHILD))
        return ((const instance_extent *)tree->extents.data)[child];
    return child == (LEAF_CHILD | MERGED_SLOT) ? instance_extent_empty()
                                               : tree->view[child ^ LEAF_CHILD].extent;
}

/* Refits a node on the CPU. `changed` has a bit for each child whose box is out of date. */
static void fit_node(const instance_tree *tree, uint32_t level, uint32_t index, uint32_t changed)
{
    bvh_node *nodes = tree->nodes.data;
    bvh_node *node = &nodes[tree->shape.level_start[level] + index];
    bvh_instance *records = tree->records.host.data;
    bvh_node_link(node, &tree->shape, level, index);
    for (; changed; changed &= changed - 1) {
        uint32_t lane = lowest_bit(changed);
        if (level > 0)
            bvh_fit_child(node, lane, nodes);
        else
            bvh_node_set(node, lane,
                         bvh_instance_fit(&records[index * BVH_WIDTH + lane], tree->origin));
    }
    instance_extent all = instance_extent_empty();
    for (uint32_t lane = 0; lane < node->count; lane++)
        all = instance_extent_join(all, child_extent(tree, node->first_child + lane));
    ((instance_extent *)tree->extents.data)[node - nodes] = all;
}

/* The slots [first, end), whose records have changed and have not been uploaded to the GPU yet. */
typedef struct unsent_records {
    uint32_t first, end;
} unsent_records;

static afsm_status send_records(afsm_scene *scene, unsent_records run)
{
    twin_buffer *records = &scene->shared.records;
    return scene->context->backend->upload(scene->context, &records->device, &records->host,
                                           run.first * sizeof(bvh_instance),
                                           (run.end - run.first) * sizeof(bvh_instance));
}

/* Rewrites the changed records under a node. The CPU then refits the node. For a GPU, adjacent
 * records are collected in `unsent`, so that they are uploaded together. */
static afsm_status refresh_node(afsm_scene *scene, uint32_t level, uint32_t index,
                                unsent_records *unsent)
{
    instance_tree *tree = &scene->shared;
    const uint32_t *starts = tree->shape.level_start;
    uint16_t *changes = (uint16_t *)tree->changes.data + starts[level] + index;
    uint32_t first = index * BVH_WIDTH;
    for (uint32_t left = *changes; left; left &= left - 1) {
        uint32_t child = first + lowest_bit(left);
        if (level == 0)
            TRY(write_record(scene, child));
        else if (child < starts[level] - starts[level - 1])
            TRY(refresh_node(scene, level - 1, child, unsent));
    }
    if (is_on_host(scene->context)) {
        fit_node(tree, level, index, *changes);
    } else if (level == 0) {
        if (unsent->end != first) {
            TRY(send_records(scene, *unsent));
            unsent->first = first;
        }
        unsent->end = first + BVH_WIDTH;
    }
    *changes = 0;
    return AFSM_OK;
}

static afsm_status refresh_tree(afsm_scene *scene)
{
    unsent_records unsent = {0};
    TRY(refresh_node(scene, scene->shared.shape.level_count - 1, 0, &unsent));
    if (is_on_host(scene->context))
        return AFSM_OK;
    TRY(send_records(scene, unsent));
    return scene->context->backend->fit_instances(scene->context, &scene->shared);
}

afsm_status afsm_commit_instance_tree(afsm_scene *scene)
{
    instance_tree *tree = &scene->shared;
    /* A tree of a single node gains nothing from sorting. */
    bool is_loose = tree->shape.level_count > 1 &&
                    (2 * tree->live < tree->used || tree->drift > tree->most_drift);
    if (!tree->is_sorted || is_loose)
        TRY(sort_slots(scene));
    afsm_status status = tree->shape.level_count ? refresh_tree(scene) : AFSM_OK;
    tree->is_sorted = status == AFSM_OK;
    return status;
}

void afsm_release_instance_tree(afsm_context *context, instance_tree *tree)
{
    afsm_release(context, &tree->owners);
    afsm_release_twin(context, &tree->records);
    afsm_release(context, &tree->changes);
    afsm_release(context, &tree->extents);
    if (tree->nodes.data)
        context->backend->release(context, &tree->nodes);
}

/* Joins extent_among of all slots under a child. It descends only where a node straddles the box
 * `inliers`. */
static instance_extent join_inliers(const instance_tree *tree, uint32_t child, aabb64 inliers)
{
    instance_extent own = child_extent(tree, child);
    if (child & LEAF_CHILD || aabb64_holds(inliers, own.bounds) ||
        aabb64_apart(inliers, own.bounds))
        return extent_among(own, inliers);
    const bvh_node *node = (const bvh_node *)tree->nodes.data + child;
    instance_extent all = instance_extent_empty();
    for (uint32_t lane = 0; lane < node->count; lane++)
        all = instance_extent_join(all, join_inliers(tree, node->first_child + lane, inliers));
    return all;
}

caster_space afsm_query_space(const instance_tree *tree, const scene_bvh *scene, const bulk *points)
{
    if (!scene->instances)
        return *scene->merged.space;
    return query_space_make(
        scene, points, tree->detail,
        join_inliers(tree, bvh_node_count(&tree->shape) - 1, query_inliers(points, tree->detail)));
}
