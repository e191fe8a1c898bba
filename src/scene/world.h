/* A whole scene as the programs see it: models, their instances, lights and a camera. */
#ifndef AFSM_SCENE_WORLD_H
#define AFSM_SCENE_WORLD_H

#include "afsm/afsm_items.h"
#include "afsm/afsm_patches.h"
#include "scene/model.h"

typedef struct instance {
    char *name; /* NULL when the model's objects go by their own names */
    size_t model;
    transform to_world;
    bool has_look; /* whether `look` replaces the model's materials */
    material look;
    spin motion;
    uint32_t cleared_mask; /* the bits that its caster mask lacks */
} instance;

typedef struct fog {
    double density;         /* per unit of length; 0 for none */
    double anisotropy;      /* from -1, scattering backwards, to 1 */
    uint32_t resolution[3]; /* of the shadow volume; zeros for the default */
} fog;

/* What only pictures have. All zero is the look of scene files before version 3. */
typedef struct picture_look {
    bool has_ground;
    bool has_sky_shadows; /* most of the ambient term comes from the sky, and is shadowed */
    bool shows_lights;
    bool is_exposure_automatic;
    double exposure; /* in stops, if it is not */
} picture_look;

#define MOST_STOPS 100

typedef struct world {
    model *models;
    instance *instances;
    scene_light *lights;
    size_t model_count, instance_count, light_count;
    camera view;
    dvec3 up;
    dvec3 sky; /* the background, and the light from above that reaches into shadows */
    dvec3 ambient;
    fog air;
    double time;       /* seconds, for what spins */
    bool is_exact;     /* pictures use afsm_query_exact */
    bool is_physical;  /* pictures sum over the samples; otherwise they use the visible share */
    bool has_emission; /* its materials shine, and are lights */
    bool has_pixel_jitter;
    bool is_opaque; /* its cut-outs were read as solid */
    clear_rule clear;
    picture_look look;
    bool is_composed; /* by a scene file, rather than of mesh files */
} world;

/* One mesh at one place in the world. */
typedef struct piece {
    const instance *instance;
    const part *part;
    const mesh *mesh;
    size_t mesh_number; /* counting through all models */
    transform to_world;
} piece;

/* Where a piece is, measured from `origin`. */
static inline transform piece_from(const piece *p, dvec3 origin)
{
    return transform_compose(transform_move(dvec3_scale(origin, -1)), p->to_world);
}

world world_make(void);
void world_free(world *w);

/* Takes over the model, and places it once. */
instance *world_add(world *w, model m, transform to_world);

/* Mesh files, one scene file, or with no files the first demo. `w` is empty after a failure. */
bool world_load(const char *const *paths, size_t count, import_options wanted, world *w,
                problem *why);

/* Every piece, in file order, in new memory. */
piece *world_pieces(const world *w, size_t *count);
/* Moves the pieces to the world's time. Returns whether any spins. */
bool world_move_pieces(const world *w, piece *pieces, size_t count);
size_t world_mesh_count(const world *w);
/* In new memory. */
aabb64 *world_piece_bounds(const world *w, const piece *pieces, size_t count);
aabb64 world_bounds(const world *w);

bool world_has_cutouts(const world *w);
bool world_has_tints(const world *w);
/* NULL, or the kind of caster that keeps the exact method from the world. */
const char *world_inexact_casters(const world *w);
/* False if the world is to be drawn by the exact method, and some of its lights cannot be. */
bool world_check_exact(const world *w, problem *why);

/* emission.c. Returns whether a material shines all over, as a lamp's does. */
bool world_add_emissive_lights(world *w);

/* Places a camera and a light, where there are none, so that shadows show. */
void world_fill_in(world *w, double aspect);
void world_fill_in_around(world *w, aabb64 box, double aspect);

#endif
