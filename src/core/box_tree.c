/* From the top down: a node's primitives are parted by the surface area heuristic, over bins along
 * their widest axis, until it has all of its children. */
#include "core/box_tree.h"
#include "core/backend.h"

#define BINS 12
/* Below this level runs are halved, whatever that costs, which bounds the depth: 10 levels of 8
 * children hold more than any mesh has triangles, or any scene instances. */
#define FREE_LEVELS (TREE_LEVELS - 11)

typedef struct primitive {
    aabb box;
    uint32_t number;
} primitive;

/* Some primitives that lie together. A run with children becomes a node, and any other a leaf. */
typedef struct run {
    aabb box;
    uint32_t first, count;
    uint32_t first_child;
    uint8_t child_count, level;
} run;

typedef struct tree_builder {
    primitive *primitives;
    run *runs;
    uint32_t run_count, node_count, leaf_size;
} tree_builder;

static float box_area(aabb box)
{
    fvec3 size = fvec3_sub(box.high, box.low);
    return size.x * size.y + size.y * size.z + size.z * size.x;
}

static float twice_centre(const primitive *p, size_t axis)
{
    return fvec3_part(p->box.low, axis) + fvec3_part(p->box.high, axis);
}

static run run_make(const tree_builder *b, uint32_t first, uint32_t count)
{
    run made = {aabb_empty(), first, .count = count};
    for (uint32_t i = first; i < first + count; i++)
        made.box = aabb_join(made.box, b->primitives[i].box);
    return made;
}

/* The first bin of the second part; 0 if no bins can be parted. A leaf costs the same however full
 * it is. */
static int cheapest_cut(const aabb *boxes, const uint32_t *counts, uint32_t leaf_size)
{
    float above[BINS] = {0};
    aabb box = aabb_empty();
    uint32_t total = 0;
    for (int bin = BINS - 1; bin >= 0; bin--) {
        box = aabb_join(box, boxes[bin]);
        total += counts[bin];
        above[bin] = total ? box_area(box) * (float)divide_up(total, leaf_size) : 0;
    }
    int best = 0;
    float least = INFINITY;
    box = aabb_empty();
    for (uint32_t bin = 1, count = 0; bin < BINS; bin++) {
        box = aabb_join(box, boxes[bin - 1]);
        count += counts[bin - 1];
        float cost = box_area(box) * (float)divide_up(count, leaf_size) + above[bin];
        if (count > 0 && count < total && cost < least) {
            least = cost;
            best = (int)bin;
        }
    }
    return best;
}

/* Orders a run's primitives, and returns how many make its first part. */
static uint32_t part_run(const tree_builder *b, const run *whole)
{
    primitive *own = b->primitives + whole->first;
    aabb centres = aabb_empty();
    for (uint32_t i = 0; i < whole->count; i++) {
        fvec3 centre = fvec3_add_scaled(own[i].box.low, own[i].box.high, 1);
        centres = aabb_join(centres, (aabb){centre, centre});
    }
    size_t axis = aabb_longest_axis(centres);
    float low = fvec3_part(centres.low, axis);
    float per_length = BINS * 0.999F / max_f(fvec3_part(centres.high, axis) - low, TINY_PRODUCT);
    aabb boxes[BINS];
    uint32_t counts[BINS] = {0};
    for (int bin = 0; bin < BINS; bin++)
        boxes[bin] = aabb_empty();
    for (uint32_t i = 0; i < whole->count; i++) {
        int bin = (int)((twice_centre(&own[i], axis) - low) * per_length);
        boxes[bin] = aabb_join(boxes[bin], own[i].box);
        counts[bin]++;
    }
    int cut = cheapest_cut(boxes, counts, b->leaf_size);
    uint32_t before = 0;
    for (uint32_t i = 0; i < whole->count; i++) {
        primitive p = own[i];
        own[i] = own[before];
        own[before] = p;
        before += (int)((twice_centre(&p, axis) - low) * per_length) < cut;
    }
    return cut == 0 || whole->level >= FREE_LEVELS ? whole->count / 2 : before;
}

static void give_children(tree_builder *b, run *parent)
{
    run *children = b->runs + b->run_count;
    children[0] = *parent;
    uint8_t count = 1;
    for (; count < TREE_WIDTH; count++) {
        run *largest = NULL;
        float most = -1;
        for (run *child = children; child < children + count; child++) {
            float size = parent->level < FREE_LEVELS ? box_area(child->box) : (float)child->count;
            if (child->count > b->leaf_size && size > most) {
                most = size;
                largest = child;
            }
        }
        if (!largest)
            break;
        largest->level = parent->level;
        uint32_t before = part_run(b, largest);
        children[count] = run_make(b, largest->first + before, largest->count - before);
        *largest = run_make(b, largest->first, before);
    }
    for (uint32_t i = 0; i < count; i++)
        children[i].level = (uint8_t)(parent->level + 1);
    AFSM_ASSERT(parent->level < TREE_LEVELS);
    parent->first_child = b->run_count;
    parent->child_count = count;
    b->run_count += count;
    b->node_count++;
}

static void set_child_box(tree_node *node, uint32_t lane, aabb box)
{
    for (size_t axis = 0; axis < 3; axis++) {
        float low = fvec3_part(box.low, axis);
        float high = fvec3_part(box.high, axis);
        /* The primitives' rounding, the centre's and the half's take 4 more. */
        node->centre[axis][lane] = 0.5F * (low + high);
        node->half[axis][lane] =
            0.5F * (high - low) + (BOX_MARGIN + ROUNDINGS(4)) * max_f(-low, high) + TINY_PRODUCT;
    }
}

/* Nodes and leaves are both numbered in the order of their runs. A leaf's link is left in the run.
 */
static void write_nodes(tree_builder *b, tree_node *nodes)
{
    uint32_t node_count = 1;
    uint32_t leaf_count = 0;
    for (run *parent = b->runs; parent < b->runs + b->run_count; parent++) {
        if (parent->child_count == 0)
            continue;
        tree_node *node = memset(nodes++, 0, sizeof *node);
        for (uint32_t lane = 0; lane < TREE_WIDTH; lane++) {
            node->half[0][lane] = -1;
            if (lane >= parent->child_count)
                continue;
            run *child = &b->runs[parent->first_child + lane];
            set_child_box(node, lane, child->box);
            if (child->child_count == 0)
                child->first_child =
                    b->leaf_size == 1 ? b->primitives[child->first].number : leaf_count++;
            node->links[lane] = child->child_count ? node_count++ : LEAF_LINK | child->first_child;
        }
    }
}

static afsm_status build_nodes(afsm_context *context, built_tree *tree, tree_builder *b,
                               uint32_t count)
{
    b->runs[0] = run_make(b, 0, count);
    b->run_count = 1;
    for (uint32_t i = 0; i < b->run_count; i++)
        if (i == 0 || b->runs[i].count > b->leaf_size)
            give_children(b, &b->runs[i]);
    TRY(afsm_reserve(context, &tree->nodes.host, b->node_count, sizeof(tree_node)));
    write_nodes(b, tree->nodes.host.data);
    return afsm_mirror(context, &tree->nodes, b->node_count * sizeof(tree_node),
                       (const void **)&tree->view.nodes);
}

/* A median of a few keeps floats fine where most of it is, whatever lies far off. */
static void fit_space(built_tree *tree, const aabb64 *picked, uint32_t count)
{
    tree->view.origin = bulk_middle(picked, count);
    tree->view.unit = 1 / unit_scale(farthest_from(tree->view.origin, tree->bounds));
}

static fvec3 tree_place(const built_tree *tree, dvec3 p)
{
    return fvec3_local(p, tree->view.origin, 1 / tree->view.unit);
}

static afsm_status start_builder(afsm_context *context, buffer *scratch, uint32_t count,
                                 uint32_t leaf_size, tree_builder *b)
{
    /* Every node but the root has two children or more. */
    TRY(afsm_reserve(context, scratch, (size_t)count + 1, sizeof(primitive) + 2 * sizeof(run)));
    *b = (tree_builder){scratch->data, (run *)((primitive *)scratch->data + count),
                        .leaf_size = leaf_size};
    return AFSM_OK;
}

static aabb64 triangle_bounds(const dvec3 *vertices, const uint32_t *corners)
{
    aabb64 box = aabb64_make(vertices[corners[0]], vertices[corners[0]]);
    return aabb64_grow(aabb64_grow(box, vertices[corners[1]]), vertices[corners[2]]);
}

static afsm_status write_leaves(afsm_context *context, built_tree *tree, const tree_builder *b,
                                const dvec3 *vertices, const uint32_t *indices)
{
    size_t count = b->run_count - b->node_count;
    TRY(afsm_reserve(context, &tree->leaves.host, count, sizeof(tree_leaf)));
    for (const run *own = b->runs; own < b->runs + b->run_count; own++) {
        if (own->child_count)
            continue;
        tree_leaf *leaf = (tree_leaf *)tree->leaves.host.data + own->first_child;
        leaf->count = own->count;
        for (uint32_t lane = 0; lane < TREE_WIDTH; lane++) {
            size_t triangle = leaf->triangles[lane] =
                b->primitives[own->first + min_u32(lane, own->count - 1)].number;
            for (size_t k = 0; k < 3; k++)
                set_column(leaf->corners[k][0], TREE_WIDTH, lane,
                           tree_place(tree, vertices[indices[3 * triangle + k]]));
        }
    }
    return afsm_mirror(context, &tree->leaves, count * sizeof(tree_leaf),
                       (const void **)&tree->view.leaves);
}

afsm_status afsm_build_mesh_tree(afsm_context *context, built_tree *tree, const dvec3 *vertices,
                                 const uint32_t *indices, uint32_t triangle_count)
{
    tree->bounds = aabb64_empty();
    for (size_t i = 0; i < triangle_count; i++)
        tree->bounds = aabb64_join(tree->bounds, triangle_bounds(vertices, indices + 3 * i));
    aabb64 picked[BULK_SAMPLES];
    uint32_t picks = min_u32(triangle_count, BULK_SAMPLES);
    for (uint32_t i = 0; i < picks; i++)
        picked[i] = triangle_bounds(vertices, indices + 3 * bulk_pick(i, triangle_count));
    fit_space(tree, picked, picks);
    buffer scratch = {0};
    tree_builder b;
    TRY(start_builder(context, &scratch, triangle_count, TREE_WIDTH, &b));
    for (uint32_t i = 0; i < triangle_count; i++) {
        aabb64 box = triangle_bounds(vertices, indices + 3 * (size_t)i);
        b.primitives[i] = (primitive){{tree_place(tree, box.low), tree_place(tree, box.high)}, i};
    }
    afsm_status status = build_nodes(context, tree, &b, triangle_count);
    status = status ? status : write_leaves(context, tree, &b, vertices, indices);
    afsm_release(context, &scratch);
    return status;
}

afsm_status afsm_build_top_tree(afsm_context *context, built_tree *tree, const aabb64 *boxes,
                                uint32_t count)
{
    tree->bounds = aabb64_empty();
    for (uint32_t i = 0; i < count; i++)
        tree->bounds = aabb64_join(tree->bounds, boxes[i]);
    aabb64 picked[BULK_SAMPLES];
    uint32_t picks = min_u32(count, BULK_SAMPLES);
    for (uint32_t i = 0; i < picks; i++)
        picked[i] = boxes[bulk_pick(i, count)];
    fit_space(tree, picked, picks);
    /* It has no leaves, and is built again after every move, so it keeps that memory to work in. */
    tree_builder b;
    TRY(start_builder(context, &tree->leaves.host, count, 1, &b));
    for (uint32_t i = 0; i < count; i++)
        b.primitives[i] =
            (primitive){{tree_place(tree, boxes[i].low), tree_place(tree, boxes[i].high)}, i};
    return build_nodes(context, tree, &b, count);
}

void afsm_release_tree(afsm_context *context, built_tree *tree)
{
    afsm_release_twin(context, &tree->nodes);
    afsm_release_twin(context, &tree->leaves);
}
