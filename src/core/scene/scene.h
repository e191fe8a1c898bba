/* Scenes, meshes and instances, as the back ends see them. */
#ifndef AFSM_CORE_SCENE_SCENE_H
#define AFSM_CORE_SCENE_SCENE_H

#include "core/scene/instance_tree.h"
#include "geometry/bvh/placement.h"

#ifdef __cplusplus
extern "C" {
#endif

#define COPIED_TRIANGLE_BYTES 260U

/* The slot of an instance that is neither merged nor in the instance tree yet. */
#define NO_SLOT UINT32_MAX

struct afsm_instance {
    list_link link;
    afsm_mesh *mesh;
    double transform[12];
    dvec3 sorted_at; /* its translation when the instance tree was last sorted */
    uint32_t id, mask;
    uint32_t slot; /* in the instance tree; MERGED_SLOT if its triangles are merged */
    bool is_culled;
    bool has_moved; /* since the last commit, and is counted in the scene's moved_triangles */
};

/* Triangles under one BVH: a shared mesh in its own coordinates, or the scene's merged instances.
 */
typedef struct triangle_set {
    afsm_context *context;
    buffer placements; /* placement: one per instance that has triangles */
    uint32_t placement_count, caster_count;
    /* These three leave out meshes whose vertices never came to the host. */
    aabb64 bounds;
    dvec3 mean;
    double vertex_error; /* bounds any caster's plane error over its normal's sum norm */
    bool has_cutouts;
    bool is_current;        /* otherwise the next commit refits it, or ... */
    bool has_new_triangles; /* ... builds it anew */

    /* The back end sets these. */
    bvh view;
    const bvh *device_view; /* a copy of that in the device's memory */
    void *backend_state;
} triangle_set;

typedef struct mesh_cutout {
    cutout view;
    twin_buffer uvs, texels;
} mesh_cutout;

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
    double roundoff;
    buffer vertices;                        /* dvec3 */
    buffer indices;                         /* three uint32_t per triangle */
    buffer neighbours;                      /* three uint32_t per triangle */
    buffer device_vertices, device_indices; /* what a GPU reads instead */
    aabb64 bounds;                          /* empty when the vertices never came to the host */
    dvec3 mean;
    mesh_cutout cut;
    translucency translucent;
    uint32_t merged_count; /* of its instances; the others share `own` */
    bool has_moved;        /* a merged instance of it has, since the last commit */
    bool is_dynamic;       /* a merged instance of it has ever moved, or been removed */
    bool is_shared;        /* merging has turned the whole mesh down */
    triangle_set own;
};

/* If so, its cut-out only holds the texture's coordinates. */
static inline bool has_tint_texture(const afsm_mesh *mesh)
{
    return mesh->translucent.texels.host.data;
}

/* What is typical of a scene's triangles; zeros if none came to the host. */
typedef struct scene_detail {
    bool is_known;
    double radius, triangle_size, vertex_error;
    double largest_size; /* negative until it is needed */
    aabb64 bounds;
    dvec3 centre;
} scene_detail;

/* What merging.c needs to choose the instances that are merged. */
typedef struct merging {
    bool is_made;             /* otherwise the next commit chooses anew */
    uint64_t moved_triangles; /* of merged instances, since the last commit */
    uint64_t added_triangles; /* of instances that could be merged, since the last choice */
    uint32_t copied_mask;     /* if not 0, every instance that casts under this mask is merged */
    bool has_merged_masks;    /* so that the merged BVH does not suit every caster mask */
    bool serves_analytic;     /* afsm_query_exact has been used, and would undo any sharing */
} merging;

struct afsm_scene {
    list_link link;
    afsm_context *context;
    list_link meshes;
    bool has_changes; /* since the last commit */
    uint32_t instance_count;
    uint32_t next_id;
    uint64_t culled_for; /* the version of a light, or 0 when no instance is culled */

    triangle_set merged;
    instance_tree shared;
    merging choice;
    scene_detail detail;
    bool has_warned;       /* of its allowance, since it last got new triangles */
    bool has_translucent;  /* instances, at the last commit */
    const char *warned_of; /* the last thing that was said not to honour those, or NULL */
};

/* Commits for a query with this light, or with NULL for any other: see afsm_scene_cull. */
afsm_status afsm_commit_for(afsm_scene *scene, const afsm_light *light);
/* Commits without the instances that are marked as culled. */
afsm_status afsm_commit_as_culled(afsm_scene *scene);

/* Commits with every instance merged that casts under a mask, for code that knows only the merged
 * BVH. Fails if there are cut-outs. */
afsm_status afsm_commit_copied_out(afsm_scene *scene, uint32_t caster_mask);
/* A committed scene, with the merged BVH's space. It holds until the next commit. */
scene_bvh afsm_scene_bvh(const afsm_scene *scene, uint32_t caster_mask);
/* The triangles of the instances that are not merged. */
uint64_t afsm_shared_triangles(const afsm_scene *scene);
void afsm_release_set(triangle_set *set);

/* instance.c. Notes that an instance's triangles have moved. */
void afsm_note_move(afsm_instance *instance);
void afsm_set_culled(afsm_instance *instance, bool is_culled);

/* merging.c. Chooses anew which instances are merged, if the changes call for that. */
void afsm_update_merging(afsm_scene *scene);

/* clusters.c. A checked query of a committed scene. */
afsm_status afsm_run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query);

/* transmittance.c */
void afsm_release_translucency(afsm_context *context, translucency *t);
bool afsm_has_translucent(const afsm_scene *scene);
/* For a committed scene. `what` is a string literal, and is not named twice in a row. */
void afsm_warn_of_translucent(afsm_scene *scene, const char *what);

/* cutout.c. The first ignores the descriptor's alphas, and leaves `made` to be released. */
afsm_status afsm_make_solid_cutout(const afsm_mesh *mesh, afsm_cutout_desc *desc,
                                   mesh_cutout *made);
void afsm_replace_cutout(afsm_mesh *mesh, mesh_cutout made);
void afsm_release_cutout(afsm_context *context, mesh_cutout *cut);

afsm_status afsm_check_placed_bounds(afsm_context *context, aabb64 bounds);
/* Makes room for a placement of every instance, or of the merged ones, unless they have too many
 * triangles. */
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
