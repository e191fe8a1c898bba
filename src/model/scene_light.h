/* A light as users describe it: the library's shape, and how it shines. */
#ifndef AFSM_MODEL_SCENE_LIGHT_H
#define AFSM_MODEL_SCENE_LIGHT_H

#include "base/transform.h"
#include "model/number_table.h"
#include "model/sky.h"

#define DEFAULT_SUN_DEGREES 0.53
#define DEFAULT_SAMPLES 256U
#define MAX_SHAPE_SAMPLES 1024U
/* A light has at most 1024 samples, so a larger picture is averaged down to this. */
#define TEXTURE_SIDE 32

/* Turning about an axis, for ever. */
typedef struct spin {
    dvec3 axis, centre;
    double speed; /* degrees a second; 0 for none */
} spin;

static inline transform spin_at(const spin *s, double seconds)
{
    if (s->speed * seconds == 0)
        return transform_identity();
    transform turned = transform_rotation(dvec3_normalize(s->axis),
                                          fmod(s->speed * seconds, 360) * RADIANS_PER_DEGREE);
    return transform_compose(transform_move(s->centre),
                             transform_compose(turned, transform_move(dvec3_scale(s->centre, -1))));
}

/* A spot light shines fully within `inner` degrees of its direction, and not at all past `outer`.
 */
typedef struct spot_cone {
    dvec3 direction;
    double inner, outer; /* an outer angle of 0 means no cone */
} spot_cone;

typedef struct scene_light {
    afsm_light_desc shape;
    dvec3 color;
    /* A white surface that faces the light is this bright at distance 1, or at any distance from
     * the sun. Negative until the renderer has chosen one that suits the view. */
    double intensity;
    spin motion;
    spot_cone cone;
    double range;     /* it fades to nothing there, as in glTF; 0 for never */
    bool is_emissive; /* it is made of the meshes that shine, and is not stored */
    bool is_placed;   /* afsm has placed it for the view, and may move it with that */
    /* It moves with this light of an animated model. Models count from 1 here, and 0 is none. */
    size_t follows_model, follows_light;
    uint32_t caster_mask; /* as in afsm_query_desc */
    bool is_sky; /* directions that scene_light_raise_sky makes; `file` is then its picture */
    sky_map sky;
    bool keeps_axes; /* as in import_options, for its file */
    char *file;      /* that the samples or the mesh came from */
    char *texture;   /* a picture's file */
    /* What `shape` points to. */
    number_table samples; /* or a mesh's corners, three to a triangle */
    afsm_mesh_desc *mesh;
    float *colors;
} scene_light;

/* White, with the intensity left open. */
scene_light scene_light_make(afsm_light_shape shape);
scene_light scene_light_copy(const scene_light *light);
void scene_light_free(scene_light *light);

/* Takes over a picture that colours the light's samples. */
void scene_light_set_picture(scene_light *light, linear_image picture);
/* Gives a sky its directions. Call it again when its number of samples changes. */
void scene_light_raise_sky(scene_light *light, dvec3 up);

/* Where the light is at a time, measured from `origin`. Lights from files move, but do not turn. */
afsm_light_desc scene_light_at(const scene_light *light, double seconds, dvec3 origin);

/* Makes a mesh light of the corners in `samples`, with or without their `colors`. */
void scene_light_use_corners(scene_light *light, bool has_colors);

double scene_light_mesh_area(const scene_light *light);

static inline bool shape_has_radius(afsm_light_shape shape)
{
    return shape == AFSM_LIGHT_SPHERE || shape == AFSM_LIGHT_GLOBE;
}

static inline bool shape_is_from_file(afsm_light_shape shape)
{
    return shape >= AFSM_LIGHT_SAMPLES && shape <= AFSM_LIGHT_DIRECTIONS;
}

static inline bool scene_light_is_infinite(const scene_light *light)
{
    return light->shape.shape == AFSM_LIGHT_SUN || light->shape.shape == AFSM_LIGHT_DIRECTIONS;
}

static inline bool scene_light_has_own_samples(const scene_light *light)
{
    return light->shape.samples.data && !light->is_sky;
}

/* The exact method gives one fraction, of a flat light. */
static inline bool scene_light_can_be_exact(const scene_light *light)
{
    return (light->shape.shape == AFSM_LIGHT_RECT || light->shape.shape == AFSM_LIGHT_DISK) &&
           !light->shape.colors.data;
}

/* NULL past the last shape. */
const char *scene_light_shape_name(afsm_light_shape shape);
const char *scene_light_name(const scene_light *light);
/* As scene_light_make, by the name of a shape or "sky". */
bool scene_light_make_named(const char *name, size_t length, scene_light *light, problem *why);
/* How many half-axes a shape takes. */
int scene_light_axis_count(afsm_light_shape shape);

/* Checks the numbers that the library would refuse, in the user's terms. */
bool scene_light_check(const scene_light *light, problem *why);

/* "sphere:x,y,z,r" and the like. This only notes a file's name: scene_light_read_file reads it. */
bool scene_light_parse(const char *text, scene_light *light, problem *why);
/* Also reads its texture. */
bool scene_light_read_file(scene_light *light, problem *why);

#endif
