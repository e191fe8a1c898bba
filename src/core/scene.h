/* Scenes, meshes and instances, as the back ends see them. */
#ifndef AFSM_CORE_SCENE_H
#define AFSM_CORE_SCENE_H

#include "core/box_tree.h"

#ifdef __cplusplus
extern "C" {
#endif

struct afsm_instance {
    list_link link;
    afsm_mesh *mesh;
    double transform[12];
    uint32_t id;
    bool is_culled;
};

typedef struct mesh_cutout {
    cutout view;
    twin_buffer uvs, texels;
} mesh_cutout;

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
    bool is_in_forest; /* as of the last commit; otherwise its instances are copied out */
    bool has_tree;     /* for its present vertices */
    built_tree tree;
};

typedef struct scene_forest {
    forest view;
    bool shares; /* repeated meshes */
    built_tree top;
    twin_buffer meshes, instances;
    buffer boxes; /* aabb64, of the instances */
    /* A query's. */
    twin_buffer fans;
    buffer masks; /* on the device */
} scene_forest;

/* What is typical of a scene's triangles; zeros if none came to the host. */
typedef struct scene_detail {
    bool is_known;
    double radius, triangle_size, vertex_error;
    double largest_size; /* negative until it is needed */
} scene_detail;

struct afsm_scene {
    list_link link;
    afsm_context *context;
    list_link meshes;
    bool has_moved;          /* since the last commit */
    bool has_new_triangles;  /* likewise */
    bool has_forest_changes; /* likewise; the other two are about the casters outside it */
    bool is_copied_out;      /* for the exact method, until the next change */
    uint32_t instance_count;
    uint32_t next_id;
    uint64_t culled_for; /* the version of a light, or 0 when no instance is culled */

    /* Set by a commit. All but the first leave out the forest. */
    scene_forest trees;
    buffer placements; /* placement: one per instance that has triangles */
    uint32_t placement_count;
    uint32_t caster_count;
    /* These three leave out meshes whose vertices never came to the host. */
    aabb64 bounds;
    dvec3 mean;
    double vertex_error; /* bounds any caster's plane error over its normal's sum norm */
    scene_detail detail;
    bool has_warned; /* of its allowance, since it last got new triangles */
    void *backend_state;
};

/* Commits for a query with this light, or with NULL for any other: see afsm_scene_cull. */
afsm_status afsm_commit_for(afsm_scene *scene, const afsm_light *light);
/* Commits without the instances that are marked as culled. */
afsm_status afsm_commit_as_culled(afsm_scene *scene);

/* Commits with every mesh copied out, for code that knows no forest. Fails if there are cut-outs.
 */
afsm_status afsm_commit_copied_out(afsm_scene *scene);
/* Notes that a mesh or an instance of it has moved, or that it has gained or lost an instance. */
void afsm_note_change(const afsm_mesh *mesh, bool is_move);

/* forest.c */
void afsm_choose_forest(afsm_scene *scene);
afsm_status afsm_commit_forest(afsm_scene *scene);
void afsm_release_forest(afsm_scene *scene);
/* forest_query.c: a checked query of a committed scene. */
afsm_status afsm_run_query(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query);
/* cutout.c */
void afsm_release_cutout(afsm_context *context, mesh_cutout *cut);

afsm_status afsm_check_placed_bounds(afsm_context *context, aabb64 bounds);
/* Makes room for a placement of every instance, or of those outside the forest, unless they have
 * too many triangles. */
afsm_status afsm_reserve_placements(const afsm_scene *scene, bool takes_forest, buffer *placements);
placement afsm_placement_of(const afsm_instance *instance, uint32_t first_triangle);

/* Logs a warning if the allowance for these points is large beside the committed scene. */
void afsm_warn_of_allowance(afsm_scene *scene, const afsm_array *points, size_t count);

/* Finds the triangle across each edge of the mesh, from its indices. */
afsm_status afsm_find_neighbours(afsm_mesh *mesh);

#ifdef __cplusplus
}
#endif

#endif
