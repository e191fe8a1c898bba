/* The BVH's upper level. A shared mesh has one BVH in its own coordinates for all its instances,
 * and a tree of the same nodes, the top tree, bounds those instances. Its leaves are called slots.
 * Slot 0 is the merged BVH, which holds copies of all other instances' triangles in world
 * coordinates.
 *
 * No transform is ever inverted, so a transform may be singular. Instead a node or a leaf is placed
 * when a strategy reaches it: its boxes or corners are transformed into the query's caster space
 * (placing.h). The strategy then sees the same floats, with the same error bounds, as if the
 * instance had been merged. */
#ifndef AFSM_GEOMETRY_BVH_INSTANCES_H
#define AFSM_GEOMETRY_BVH_INSTANCES_H

#include "geometry/bvh/bvh.h"
#include "geometry/hits/hit_rule.h"

#define MERGED_SLOT 0U
/* Enough levels for AFSM_MAX_INSTANCES, and for the spare slots that the top tree keeps. */
#define TOP_MAX_LEVELS 7
/* The most nodes on a path from the scene's root to a leaf. */
#define BVH_MAX_DEPTH (TOP_MAX_LEVELS + BVH_MAX_LEVELS)

/* What a query needs of an instance, or of several together, to fit its caster space. */
typedef struct instance_extent {
    aabb64 bounds;       /* in world coordinates, without the outliers of the instance's own BVH */
    double vertex_error; /* as in caster_space */
    bool has_outliers;
} instance_extent;

/* One slot of the top tree. */
typedef struct bvh_instance {
    double transform[12];
    double roundoff;        /* the unit roundoff of the mesh's vertex format */
    const bvh *tree;        /* NULL for an empty slot */
    const mesh_tint *tint;  /* NULL if the mesh is opaque, as all merged meshes are */
    uint32_t mask;          /* the instance casts in queries whose mask shares a bit with this */
    instance_extent extent; /* set by bvh_instance_fit */
} bvh_instance;

/* The strategies see the opaque instances, and sums/dimming.h the translucent ones. */
typedef enum scene_layers {
    LAYER_OPAQUE = 1,
    LAYER_TRANSLUCENT = 2,
    ALL_LAYERS = 3
} scene_layers;

/* A scene, as one query sees it. The pointers are to the device's memory. If `instances` is NULL,
 * there is no top tree, and the merged BVH is the whole scene. */
typedef struct scene_bvh {
    bvh merged;
    const caster_space *space;     /* the query's caster space: see query_space.h */
    const bvh_instance *instances; /* indexed by slot; NULL if all are merged */
    bvh_shape top;                 /* its leaves are the slots of `instances` */
    const bvh_node *top_nodes;     /* unscaled, and measured from top_origin */
    dvec3 top_origin;
    uint32_t caster_mask;
    scene_layers layers;  /* the layers that cast shadows in this query */
    bool has_translucent; /* whether any instance is translucent, even one that does not cast */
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

/* Sets an instance's extent, and returns its box for the top nodes, relative to `top_origin`.
 * Unlike the extent's bounds, that box includes the instance's outliers. */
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

/* Whether a slot has an instance that this query's caster mask and layers include. */
AFSM_INLINE bool instance_casts(const scene_bvh *scene, uint32_t slot)
{
    const bvh_instance *instance = &scene->instances[slot];
    return instance->tree && instance->mask & scene->caster_mask &&
           scene->layers & (instance->tint ? LAYER_TRANSLUCENT : LAYER_OPAQUE);
}

/* Whether an instance fits in the query's caster space. If not, all its casters are outliers. */
AFSM_INLINE bool instance_is_inlier(const scene_bvh *scene, uint32_t slot)
{
    return aabb64_holds(scene->space->inliers, scene->instances[slot].extent.bounds);
}

/* Whether an instance's BVH is already in the query's caster space, and needs no placing. */
AFSM_INLINE bool instance_is_in_place(const scene_bvh *scene, uint32_t slot)
{
    return slot == MERGED_SLOT && !scene->space->is_foreign;
}

AFSM_INLINE const bvh *instance_bvh(const scene_bvh *scene, uint32_t slot)
{
    return slot == MERGED_SLOT ? &scene->merged : scene->instances[slot].tree;
}

/* A caster's alpha texture, or NULL if the caster is solid. */
AFSM_INLINE const caster_texture *scene_texture(const scene_bvh *scene, caster_id id)
{
    const caster_texture *textures = instance_bvh(scene, id.instance)->textures;
    return textures && textures[id.number].image ? &textures[id.number] : NULL;
}

/* A caster in world coordinates. The corners in a shared mesh's BVH are the mesh's vertices, so
 * this is bit for bit the caster that merging would have made. */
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
