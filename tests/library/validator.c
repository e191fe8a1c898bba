/* Checks the invariants of a scene's BVH, on a copy if that is in a GPU's memory. */
#include "core/context/backend.h"
#include "core/scene/scene.h"
#include "fixture.h"

/* Returns from the calling function with the name of an invariant that does not hold. */
#define REQUIRE(condition, name) \
    do {                         \
        if (!(condition))        \
            return name;         \
    } while (0)

#define FETCH(context, to, from) \
    REQUIRE(fetch(context, &(to), from, sizeof(to)), "it cannot be read")

static bool fetch(afsm_context *context, void *to, const void *from, size_t size)
{
    if (!context->backend->copy_rows)
        return memcpy(to, from, size);
    return context->backend->copy_rows(context, &(afsm_output){to, size, AFSM_MEMORY_HOST, 0},
                                       &(afsm_input){from, size, AFSM_MEMORY_DEVICE, 0}, size,
                                       1) == AFSM_OK;
}

static aabb64 box_at(const bvh_node *node, uint32_t lane)
{
    return aabb64_make(fvec3_widen(get_column(node->low[0], BVH_WIDTH, lane)),
                       fvec3_widen(get_column(node->high[0], BVH_WIDTH, lane)));
}

static bool holds(aabb64 outer, aabb64 inner)
{
    return aabb64_is_empty(inner) || aabb64_holds(outer, inner);
}

typedef struct checking {
    afsm_context *context;
    const afsm_scene *scene;
    const bvh *tree; /* NULL for the tree of instances */
    const bvh_node *nodes;
    caster_space space;
    uint32_t next; /* counts the casters or slots that have been seen */
} checking;

static const char *check_leaf(checking *c, uint32_t index, aabb64 box)
{
    bvh_leaf leaf;
    REQUIRE(index < c->tree->shape.leaf_count, "a link is past the last leaf");
    FETCH(c->context, leaf, &c->tree->leaves[index]);
    REQUIRE(leaf.count <= BVH_WIDTH && leaf.first_caster + leaf.count <= c->tree->caster_count,
            "a leaf is past the last caster");
    c->next += leaf.count;
    for (uint32_t lane = 0; lane < leaf.count; lane++) {
        caster own;
        caster_texture texture = {0};
        FETCH(c->context, own, &c->tree->casters[leaf.first_caster + lane]);
        if (c->tree->textures)
            FETCH(c->context, texture, &c->tree->textures[leaf.first_caster + lane]);
        REQUIRE(!texture.image == !(leaf.cutouts >> lane & 1), "a leaf's cut-outs are out of date");
        if (!caster_has_area(&own))
            continue;
        bool is_outlier = leaf.outliers >> lane & 1;
        REQUIRE(is_outlier == caster_is_outlier(&own, &c->space), "an outlier is not marked");
        REQUIRE(is_outlier == (leaf.size[lane] == 0), "a caster has no lane");
        REQUIRE(is_outlier || aabb64_holds(c->space.bounds, caster_bounds(&own)),
                "caster space does not hold a caster");
        for (int i = 0; i < 3 && !is_outlier; i++) {
            fvec3 corner = fvec3_local(own.corner[i], c->space.origin, c->space.scale);
            REQUIRE(fvec3_max_norm(
                        fvec3_sub(corner, get_column(leaf.corner[i][0], BVH_WIDTH, lane))) == 0,
                    "a corner is out of date");
            REQUIRE(aabb64_holds_point(box, fvec3_widen(corner)), "a box does not hold its leaf");
        }
    }
    return NULL;
}

static const char *check_slot(checking *c, uint32_t slot, aabb64 box)
{
    const instance_tree *tree = &c->scene->shared;
    const afsm_instance *owner = ((afsm_instance **)tree->owners.data)[slot];
    bvh_instance record;
    FETCH(c->context, record, &tree->view[slot]);
    c->next += owner != NULL;
    const triangle_set *set = slot == MERGED_SLOT          ? &c->scene->merged
                              : owner && !owner->is_culled ? &owner->mesh->own
                                                           : NULL;
    REQUIRE(!owner || owner->slot == slot, "an instance does not know its slot");
    REQUIRE(record.tree == (set && set->caster_count ? set->device_view : NULL),
            "a slot has the wrong BVH");
    if (!record.tree)
        return NULL;
    for (int i = 0; i < 12 && owner; i++)
        REQUIRE(record.transform[i] == owner->transform[i] && record.mask == owner->mask,
                "a slot is out of date");
    caster_space own;
    FETCH(c->context, own, set->view.space);
    aabb64 bounds = aabb64_transform(record.transform, own.bounds);
    REQUIRE(holds(record.extent.bounds, bounds), "an instance's extent is out of date");
    REQUIRE(aabb64_is_empty(bounds) ||
                holds(box, aabb64_make(dvec3_sub(bounds.low, tree->origin),
                                       dvec3_sub(bounds.high, tree->origin))),
            "a box does not hold its instance");
    return NULL;
}

static const char *check_node(checking *c, uint32_t index, aabb64 box, uint32_t depth)
{
    bvh_node node;
    FETCH(c->context, node, &c->nodes[index]);
    REQUIRE(depth < BVH_MAX_LEVELS && node.count <= BVH_WIDTH, "a node is too deep or too wide");
    REQUIRE(holds(box, bvh_node_bounds(&node)), "a box does not hold its node");
    for (uint32_t lane = 0; lane < BVH_WIDTH; lane++) {
        uint32_t child = node.first_child + lane;
        aabb64 own = box_at(&node, lane);
        REQUIRE(lane < node.count || aabb64_is_empty(own), "a box without a child is not empty");
        const char *broken = lane >= node.count      ? NULL
                             : !(child & LEAF_CHILD) ? check_node(c, child, own, depth + 1)
                             : c->tree               ? check_leaf(c, child ^ LEAF_CHILD, own)
                                                     : check_slot(c, child ^ LEAF_CHILD, own);
        REQUIRE(!broken, broken);
    }
    return NULL;
}

static const char *check_root(checking *c, const bvh_shape *shape, uint32_t count)
{
    const char *broken = shape->level_count ? check_node(c, bvh_node_count(shape) - 1,
                                                         cube_around((dvec3){0}, INFINITY), 0)
                                            : NULL;
    return broken ? broken : c->next != count ? "a caster or an instance is not in its tree" : NULL;
}

static const char *check_set(const triangle_set *set)
{
    checking c = {set->context, .tree = &set->view, .nodes = set->view.nodes};
    REQUIRE(set->is_current && set->view.caster_count == set->caster_count, "a BVH is out of date");
    FETCH(set->context, c.space, set->view.space);
    return check_root(&c, &set->view.shape, set->caster_count);
}

static const char *check_scene(const afsm_scene *scene)
{
    uint32_t shared = 0;
    uint64_t merged_triangles = 0;
    LIST_FOR_EACH (mesh_link, &scene->meshes) {
        const afsm_mesh *own = (const afsm_mesh *)mesh_link;
        uint32_t merged = 0;
        LIST_FOR_EACH (link, &own->instances) {
            const afsm_instance *instance = (const afsm_instance *)link;
            merged += instance->slot == MERGED_SLOT;
            merged_triangles +=
                instance->slot == MERGED_SLOT && !instance->is_culled ? own->triangle_count : 0;
        }
        REQUIRE(merged == own->merged_count, "a mesh miscounts its merged instances");
        shared += own->instance_count - merged;
        const char *broken =
            merged < own->instance_count && own->triangle_count ? check_set(&own->own) : NULL;
        REQUIRE(!broken, broken);
    }
    REQUIRE(merged_triangles == scene->merged.caster_count, "the merged BVH has other triangles");
    const char *broken = check_set(&scene->merged);
    checking c = {scene->context, scene, .nodes = scene->shared.nodes.data};
    return broken ? broken : check_root(&c, &scene->shared.shape, shared);
}

void validate_bvh(const afsm_scene *scene)
{
    ck_assert(!scene->has_changes);
    const char *broken = check_scene(scene);
    ck_assert_msg(!broken, "in the BVH, %s", broken);
}
