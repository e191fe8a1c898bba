/* Scenes, meshes and instances, as the back ends see them. */
#ifndef AFSM_CORE_SCENE_H
#define AFSM_CORE_SCENE_H

#include "core/context.h"
#include "geometry/bvh/placement.h"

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

struct afsm_mesh {
    list_link link;
    afsm_scene *scene;
    list_link instances;
    uint32_t vertex_count;
    uint32_t triangle_count;
    uint32_t component_count;
    double roundoff;
    buffer vertices;                        /* dvec3 */
    buffer indices;                         /* three uint32_t per triangle */
    buffer vertex_components;               /* uint32_t: a closed part, or NO_COMPONENT */
    buffer component_bounds;                /* aabb64 */
    buffer neighbours;                      /* three uint32_t per triangle */
    buffer device_vertices, device_indices; /* what a GPU reads instead */
    aabb64 bounds;                          /* empty when the vertices never came to the host */
    dvec3 mean;
};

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
    bool has_moved;         /* since the last commit */
    bool has_new_triangles; /* likewise */
    uint32_t next_id;
    uint64_t culled_for; /* the version of a light, or 0 when no instance is culled */

    /* Set by a commit. */
    buffer placements;       /* placement: one per instance that has triangles */
    buffer component_bounds; /* aabb64 */
    uint32_t placement_count;
    uint32_t caster_count;
    uint32_t component_count;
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

/* Makes room for a placement of every instance, unless the scene is past its limit. */
afsm_status afsm_reserve_placements(const afsm_scene *scene, buffer *placements);
placement afsm_placement_of(const afsm_instance *instance, uint32_t first_triangle,
                            uint32_t first_component);

/* Logs a warning if the allowance for these points is large beside the committed scene. */
void afsm_warn_of_allowance(afsm_scene *scene, const afsm_array *points, size_t count);

/* Finds the mesh's closed parts, and its triangles' neighbours, from its indices. */
afsm_status afsm_find_closed_components(afsm_mesh *mesh);

#ifdef __cplusplus
}
#endif

#endif
