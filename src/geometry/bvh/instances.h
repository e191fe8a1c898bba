/* The BVH's upper level. Each shared mesh has a BVH in its own coordinates, and a tree of the same
 * nodes bounds the instances of those. Slot 0 among them is the merged BVH, which holds copies of
 * all other instances' triangles in the world's coordinates.
 *
 * No transform is ever inverted, so one may flatten. Instead a node or a leaf is placed when a
 * strategy reaches it: its boxes or corners are moved into the query's caster space. The strategy
 * then sees the same floats, with the same error bounds, as if the instance had been copied out. */
#ifndef AFSM_GEOMETRY_BVH_INSTANCES_H
#define AFSM_GEOMETRY_BVH_INSTANCES_H

#include "geometry/bvh/bvh.h"
#include "geometry/hits/hit_rule.h"

#define MERGED_SLOT 0U
/* The levels that bound AFSM_MAX_INSTANCES and their spare slots. */
#define TOP_MAX_LEVELS 7
/* No path from the scene's root to a leaf has more nodes. */
#define BVH_MAX_DEPTH (TOP_MAX_LEVELS + BVH_MAX_LEVELS)

/* What is known of one instance, or of several together. */
typedef struct instance_extent {
    aabb64 bounds;       /* in the world, of the casters that are not outliers of their own BVH */
    double vertex_error; /* as in caster_space */
    bool has_outliers;
} instance_extent;

typedef struct bvh_instance {
    double transform[12];
    double roundoff;        /* of the mesh's format */
    const bvh *tree;        /* NULL for an empty slot */
    const mesh_tint *tint;  /* NULL if it is opaque, as all that is merged is */
    uint32_t mask;          /* it casts in the queries that share a bit with this */
    instance_extent extent; /* set by bvh_instance_fit */
} bvh_instance;

/* The strategies see the opaque instances, and sums/dimming.h the translucent ones. */
typedef enum scene_layers {
    LAYER_OPAQUE = 1,
    LAYER_TRANSLUCENT = 2,
    ALL_LAYERS = 3
} scene_layers;

/* A scene, as one query sees it. The pointers are the device's. */
typedef struct scene_bvh {
    bvh merged;
    const caster_space *space;     /* the query's: see query_space.h */
    const bvh_instance *instances; /* NULL if all are merged */
    bvh_shape top;                 /* its leaves are the slots of `instances` */
    const bvh_node *top_nodes;     /* unscaled, and measured from top_origin */
    dvec3 top_origin;
    uint32_t caster_mask;
    scene_layers layers;  /* those that cast */
    bool has_translucent; /* instances, whether they cast or not */
} scene_bvh;

/* A caster, by its instance's slot and its number in that instance's BVH. */
typedef struct caster_id {
    uint32_t instance, number;
} caster_id;

AFSM_INLINE instance_extent instance_extent_empty(void)
{
    instance_extent none = {aabb64_empty(), 0, false};
    return none;
}

AFSM_INLINE instance_extent instance_extent_join(instance_extent a, instance_extent b)
{
    instance_extent both = {aabb64_join(a.bounds, b.bounds), max_d(a.vertex_error, b.vertex_error),
                            a.has_outliers || b.has_outliers};
    return both;
}

/* Sets an instance's extent, and returns its box for the top nodes, which holds its outliers too.
 */
AFSM_INLINE aabb64 bvh_instance_fit(bvh_instance *instance, dvec3 top_origin)
{
    instance->extent = instance_extent_empty();
    if (!instance->tree)
        return aabb64_empty();
    const caster_space *own = instance->tree->space;
    instance->extent.bounds = aabb64_transform(instance->transform, own->bounds);
    if (!aabb64_is_empty(own->bounds))
        instance->extent.vertex_error = dvec3_max_norm(
            corner_error(instance->transform, aabb64_magnitude(own->bounds), instance->roundoff));
    instance->extent.has_outliers = own->outlier_scale > 0;
    aabb64 all = aabb64_transform(instance->transform, own->all);
    return aabb64_is_empty(all)
               ? all
               : aabb64_make(dvec3_sub(all.low, top_origin), dvec3_sub(all.high, top_origin));
}

AFSM_INLINE bool instance_casts(const scene_bvh *scene, uint32_t slot)
{
    const bvh_instance *instance = &scene->instances[slot];
    return instance->tree && instance->mask & scene->caster_mask &&
           scene->layers & (instance->tint ? LAYER_TRANSLUCENT : LAYER_OPAQUE);
}

/* Whether the query's floats can hold an instance. If not, all of its casters are outliers. */
AFSM_INLINE bool instance_is_inlier(const scene_bvh *scene, uint32_t slot)
{
    return aabb64_holds(scene->space->inliers, scene->instances[slot].extent.bounds);
}

/* Whether the floats of an instance's BVH serve the query as they are. */
AFSM_INLINE bool instance_is_in_place(const scene_bvh *scene, uint32_t slot)
{
    return slot == MERGED_SLOT && !scene->space->is_foreign;
}

AFSM_INLINE const bvh *instance_bvh(const scene_bvh *scene, uint32_t slot)
{
    return slot == MERGED_SLOT ? &scene->merged : scene->instances[slot].tree;
}

/* NULL if the caster is solid. */
AFSM_INLINE const caster_texture *scene_texture(const scene_bvh *scene, caster_id id)
{
    const caster_texture *textures = instance_bvh(scene, id.instance)->textures;
    return textures && textures[id.number].image ? &textures[id.number] : NULL;
}

/* A mesh's own casters have its vertices as their corners, so this is bit for bit the caster that
 * merging would have made. */
AFSM_INLINE caster scene_caster(const scene_bvh *scene, caster_id id)
{
    if (id.instance == MERGED_SLOT)
        return scene->merged.casters[id.number];
    const bvh_instance *instance = &scene->instances[id.instance];
    return caster_make(instance->tree->casters[id.number].corner, instance->transform,
                       instance->roundoff);
}

AFSM_INLINE world_caster world_caster_at(const scene_bvh *scene, caster_id id)
{
    world_caster o = {scene_caster(scene, id), scene_texture(scene, id)};
    return o;
}

#endif
