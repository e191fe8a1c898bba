/* Generated scenes on a floor, and what one camera sees of them. y is up. */
#ifndef AFSM_BENCH_PROBE_SCENES_H
#define AFSM_BENCH_PROBE_SCENES_H

#include "afsm/afsm_view.h"
#include "rays/tree.h"

typedef enum scene_kind {
    SCENE_COLUMNS,  /* a few large triangles */
    SCENE_KNOT,     /* a dense, smooth mesh */
    SCENE_HAIRBALL, /* thin triangles in a tangle */
    SCENE_KINDS
} scene_kind;

extern const char *const scene_names[SCENE_KINDS];

typedef struct probe_scene {
    triangle_soup soup;
    binary_node *tree;
    afsm_camera camera;
    /* With the size, the matrices and a float depth buffer. The floor fills the picture. */
    afsm_view_desc view;
    fvec3 *points, *normals; /* a pixel each, lifted a little off the surface */
    size_t point_count;
} probe_scene;

/* The picture has `side` pixels a side, and the larger it is, the finer the meshes are. */
probe_scene probe_scene_make(scene_kind kind, uint32_t side);
void probe_scene_free(probe_scene *s);

/* Adds the soup to a new scene, as one mesh with one instance. The last two may be NULL. */
afsm_status probe_scene_upload(const probe_scene *s, afsm_context *context, afsm_scene **scene,
                               afsm_mesh **mesh, afsm_instance **instance);

/* A sphere above the scene, to the left of the camera. */
afsm_light_desc probe_light(uint32_t sample_count);

#endif
