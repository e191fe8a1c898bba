/* A whole scene as the programs see it: models, their instances, lights and a camera. */
#ifndef AFSM_SCENE_WORLD_H
#define AFSM_SCENE_WORLD_H

#include "afsm/afsm_items.h"
#include "afsm/afsm_patches.h"
#include "model/model.h"

typedef struct instance {
    char *name; /* NULL when the model's objects go by their own names */
    size_t model;
    transform to_world;
    bool has_look; /* whether `look` replaces the model's materials */
    material look;
    spin motion;
    uint32_t cleared_mask; /* the bits that its caster mask lacks */
    bool is_hidden;        /* it is neither seen nor casts shadows */
    /* It places all of its model's objects but the omitted ones, or else just one, counted from 1.
     */
    size_t *omitted;
    size_t omitted_count, only_object;
} instance;

static inline transform instance_place(const instance *placed, double seconds)
{
    return transform_compose(spin_at(&placed->motion, seconds), placed->to_world);
}

/* Whether it places one of its model's objects, or would if it were not hidden. */
bool instance_has_object(const instance *placed, size_t object);
instance instance_copy(const instance *placed);
void instance_free(instance *placed);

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
    /* With a radius of 0, the ground lies under the whole world. Edits give it a place to stay. */
    dvec3 ground_centre;
    double ground_radius;
} picture_look;

#define MOST_STOPS 100

typedef struct world {
    model *models;
    instance *instances;
    scene_light *lights;
    size_t model_count, instance_count, light_count;
    camera view;
    size_t camera_follows; /* the model, counted from 1, whose camera's animation moves the view */
    dvec3 up;
    dvec3 sky; /* the background, and the light from above that reaches into shadows */
    dvec3 ambient;
    fog air;
    double time;       /* in seconds; world_set_time changes it */
    bool is_exact;     /* pictures use afsm_query_exact */
    bool is_physical;  /* pictures sum over the samples; otherwise they use the visible share */
    bool has_emission; /* its materials shine, and are lights */
    bool has_finish;   /* its files were read with each material's surface_finish */
    bool has_pixel_jitter;
    bool is_opaque; /* its cut-outs were read as solid */
    clear_rule clear;
    picture_look look;
    bool is_composed;   /* by a scene file, rather than of mesh files */
    bool is_staged;     /* for a picture, by world_stage */
    uint64_t revision;  /* grows whenever a piece moves, changes, comes or goes */
    uint64_t edited_at; /* the revision of the latest edit to its instances */
} world;

/* One mesh at one place in the world. */
typedef struct piece {
    const instance *instance;
    const part *part;
    const mesh *mesh;
    size_t mesh_number; /* counting through all models */
    transform to_world;
} piece;

/* Meshes that take the place of a world's own, by their numbers. One without triangles does not. */
typedef struct stand_ins {
    mesh *meshes;
    size_t count;
} stand_ins;

/* `simple` may be NULL. */
static inline const mesh *stand_in_or(const stand_ins *simple, size_t number, const mesh *own)
{
    return simple && simple->meshes[number].triangles ? &simple->meshes[number] : own;
}

/* Where a piece is, measured from `origin`. */
static inline transform piece_from(const piece *p, dvec3 origin)
{
    return transform_compose(transform_move(dvec3_scale(origin, -1)), p->to_world);
}

world world_make(void);
void world_free(world *w);

/* Takes over the model, and places it once. */
instance *world_add(world *w, model m, transform to_world);

/* Adds a mesh file with its lights, and its camera if the world has none. */
bool world_add_file(world *w, const char *path, import_options wanted, problem *why);
/* Mesh files, one scene file, or with no files the first demo. `w` is empty after a failure. */
bool world_load(const char *const *paths, size_t count, import_options wanted, world *w,
                problem *why);

/* Every piece, in file order, in new memory. */
piece *world_pieces(const world *w, size_t *count);
piece *world_simplified_pieces(const world *w, const stand_ins *simple, size_t *count);
size_t world_mesh_count(const world *w);
/* In new memory. A piece that is animated gets the box of its whole animation, so that what is
 * staged by these boxes does not depend on the time. */
aabb64 *world_piece_bounds(const world *w, const piece *pieces, size_t count);
aabb64 world_bounds(const world *w);

bool world_has_cutouts(const world *w);
bool world_has_tints(const world *w);
bool world_has_finishes(const world *w);
/* NULL, or the kind of caster that keeps the exact method from the world. */
const char *world_inexact_casters(const world *w);
/* False if the world is to be drawn by the exact method, and some of its lights cannot be. */
bool world_check_exact(const world *w, problem *why);

/* emission.c. Returns whether a material shines all over, as a lamp's does. */
bool world_add_emissive_lights(world *w);
/* Makes those lights anew after their meshes have changed, if a staged world has emission. */
void world_update_emissive_lights(world *w);

void world_remove_light(world *w, size_t index);
/* The light that afsm has placed for the view, or NULL. */
scene_light *world_placed_light(const world *w);

/* Places a camera and a light, where there are none, so that shadows show. */
void world_fill_in(world *w, double aspect);
void world_fill_in_around(world *w, aabb64 box, double aspect);
/* Adds such a light, whatever others there are. */
scene_light *world_place_light(world *w, aabb64 box);

#endif
