/* Scenes, meshes and instances, as the back ends see them.
 *
 * An instance is either merged or shared. Merged instances have their triangles copied, in world
 * coordinates, into one BVH. Shared instances refer to their mesh's own BVH through the instance
 * tree. merging.c chooses between the two. Edits only set flags, and a commit then rebuilds or
 * refits what they name. Every query commits first. */
#ifndef AFSM_CORE_SCENE_SCENE_H
#define AFSM_CORE_SCENE_SCENE_H

#include "core/scene/instance_tree.h"
#include "geometry/bvh/placement.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The approximate memory that one merged triangle takes. */
#define COPIED_TRIANGLE_BYTES 260U

/* The slot of an instance that is neither merged nor in the instance tree yet. */
#define NO_SLOT UINT32_MAX

struct afsm_instance {
    list_link link;
    afsm_mesh *mesh;
    double transform[12]; /* the rows of a 3x4 matrix, from the mesh to the world */
    dvec3 sorted_at;      /* its translation when the instance tree was last sorted */
    uint32_t id, mask;    /* its ID in item buffers, and its caster mask */
    uint32_t slot;        /* in the instance tree; MERGED_SLOT if its triangles are merged */
    bool is_culled;       /* see afsm_scene_cull */
    bool has_moved;       /* it is already counted in merging.moved_triangles */
};

/* The triangles under one BVH: a shared mesh in its own coordinates, or all merged instances. The
 * placements number them consecutively, from 0 to caster_count. */
typedef struct triangle_set {
    afsm_context *context;
    buffer placements; /* placement: one per instance that has triangles */
    uint32_t placement_count, caster_count;
    /* bounds, mean and vertex_error leave out meshes whose vertices are only on the device. */
    aabb64 bounds;
    dvec3 mean;
    double vertex_error; /* bounds the error of any caster's plane, as a distance per axis */
    bool has_cutouts;
    bool is_current;        /* if not, the next commit refits the BVH or rebuilds it */
    bool has_new_triangles; /* a refit will not do, and the BVH must be rebuilt */

    /* The back end sets these. */
    bvh view;
    const bvh *device_view; /* a copy of `view` in device memory */
    void *backend_state;
} triangle_set;

/* A mesh's alpha texture. `view` points into the buffers, and is all zero for a solid mesh. */
typedef struct mesh_cutout {
    cutout view;
    twin_buffer uvs, texels;
} mesh_cutout;

/* A mesh's transmittance: a mesh_tint, and the texels of its optional texture. */
typedef struct translucency {
    const mesh_tint *view; /* in the device's memory; NULL for an opaque mesh */
    twin_buffer tint, texels;
} translucency;

struct afsm_mesh {
    list_link link;
    afsm_scene *scene;
    list_link instances;
    uint32_t instance_count;
    uint32_t vertex_count;
    uint32_t triangle_count;
    double roundoff;   /* the unit roundoff of the format that the vertices came in */
    buffer vertices;   /* dvec3 */
    buffer indices;    /* three uint32_t per triangle */
    buffer neighbours; /* per corner, the triangle across its edge; CPU only */
    buffer device_vertices, device_indices; /* what a GPU reads instead */
    aabb64 bounds;                          /* empty if the vertices are only on the device */
    dvec3 mean;                             /* of the vertices */
    mesh_cutout cutout;
    translucency translucent;
    /* Its merged instances, at most instance_count; the others share `own`. */
    uint32_t merged_count;
    bool has_moved;   /* a merged instance of it has moved since the last commit */
    bool is_dynamic;  /* a merged instance of it has ever moved, or been removed */
    bool is_shared;   /* none of its instances is to be merged */
    triangle_set own; /* its BVH in its own coordinates, built only if some instance is shared */
};

/* Whether the mesh has a texture of transmittances. Its cut-out then has no holes, and only
 * supplies the texture coordinates. */
static inline bool has_tint_texture(const afsm_mesh *mesh)
{
    return mesh->translucent.texels.host.data;
}

/* Typical sizes in a scene, for the warnings of allowance.c. They are zero if the host has no
 * triangles. */
typedef struct scene_detail {
    bool is_known; /* if not, the rest must be measured again */
    /* The radius of the bulk, and the medians of the triangles' sizes and of their planes'
     * errors. */
    double radius, triangle_size, vertex_error;
    double largest_size; /* of any triangle; negative until it is needed */
    aabb64 bounds;
    dvec3 centre;
} scene_detail;

/* The state from which merging.c chooses the merged instances. */
typedef struct merging {
    bool is_made;             /* if not, the next commit chooses again */
    uint64_t moved_triangles; /* of merged instances, since the last commit */
    uint64_t added_triangles; /* of instances that could be merged, since the last choice */
    uint32_t copied_mask;     /* if not 0, every instance that casts under this mask is merged */
    /* Some merged instance has a caster mask, so the merged BVH suits only copied_mask. */
    bool has_merged_masks;
    /* The analytic method has been used. It merges everything, so moving instances stay merged. */
    bool serves_analytic;
} merging;

struct afsm_scene {
    list_link link;
    afsm_context *context;
    list_link meshes;
    bool has_changes; /* since the last commit */
    uint32_t instance_count;
    uint32_t next_id;    /* the default ID of the next instance */
    uint64_t culled_for; /* the version of a light, or 0 when no instance is culled */

    triangle_set merged;
    instance_tree shared;
    merging choice;
    scene_detail detail;
    bool has_warned;       /* of a large allowance, since the scene last got new triangles */
    bool has_translucent;  /* some instance was translucent at the last commit */
    const char *warned_of; /* the last argument of afsm_warn_of_translucent, or NULL */
};

/* Commits the scene for a query. Culled instances stay out only if they were culled for this very
 * light and nothing has changed since. A NULL light always brings them back. */
afsm_status afsm_commit_for(afsm_scene *scene, const afsm_light *light);
/* Commits without the instances that are marked as culled. */
afsm_status afsm_commit_as_culled(afsm_scene *scene);

/* Commits with every instance that casts under the mask merged. This is for the analytic method,
 * which reads only the merged BVH. Fails if there are cut-outs or translucent casters. */
afsm_status afsm_commit_copied_out(afsm_scene *scene, uint32_t caster_mask);
/* Returns a committed scene as a query sees it, with the merged BVH's caster space. The result is
 * valid until the next commit. A caster_mask of 0 stands for all bits. */
scene_bvh afsm_scene_bvh(const afsm_scene *scene, uint32_t caster_mask);
/* Counts the triangles of all instances that are not merged. */
uint64_t afsm_shared_triangles(const afsm_scene *scene);
void afsm_release_set(triangle_set *set);

/* instance.c. Notes that an instance's triangles have moved. */
void afsm_note_move(afsm_instance *instance);
void afsm_set_culled(afsm_instance *instance, bool is_culled);

/* merging.c. Chooses anew which instances are merged, if the changes call for that. */
void afsm_update_merging(afsm_scene *scene);

/* query/clusters.c. Runs a checked query on a committed scene. */
afsm_status afsm_run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query);

/* transmittance.c */
void afsm_release_translucency(afsm_context *context, translucency *t);
bool afsm_has_translucent(const afsm_scene *scene);
/* Logs that the feature `what` ignores translucent casters, if the committed scene has any. `what`
 * must be a string literal: its address suppresses a repeat of the last warning. */
void afsm_warn_of_translucent(afsm_scene *scene, const char *what);

/* cutout.c. Makes a cut-out with the descriptor's size and texture coordinates, but without holes.
 * The caller must release `made`, even after a failure. */
afsm_status afsm_make_solid_cutout(const afsm_mesh *mesh, afsm_cutout_desc *desc,
                                   mesh_cutout *made);
/* Releases the mesh's cut-out, and gives it `made` instead. */
void afsm_replace_cutout(afsm_mesh *mesh, mesh_cutout made);
void afsm_release_cutout(afsm_context *context, mesh_cutout *released);

/* Fails if transformed bounds exceed AFSM_MAX_COORDINATE. */
afsm_status afsm_check_placed_bounds(afsm_context *context, aabb64 bounds);
/* Makes room for a placement of every merged instance, and with `takes_shared` of the shared ones
 * too. Fails if they have more than AFSM_MAX_TRIANGLES triangles. */
afsm_status afsm_reserve_placements(const afsm_scene *scene, bool takes_shared, buffer *placements);
placement afsm_placement_of(const afsm_instance *instance, uint32_t first_triangle);

/* Logs a warning if the allowance for these points is large beside the committed scene. */
void afsm_warn_of_allowance(afsm_scene *scene, const afsm_array *points, size_t count);

/* Finds the triangle across each edge of the mesh, from its indices. */
afsm_status afsm_find_neighbours(afsm_mesh *mesh);

#ifdef __cplusplus
}
#endif

#endif
