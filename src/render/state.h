/* The renderer's insides, shared by the files of its passes. */
#ifndef AFSM_RENDER_STATE_H
#define AFSM_RENDER_STATE_H

#include "render/gbuffer.h"
#include "render/gpu_world.h"
#include "render/interop.h"
#include "render/lighting.h"
#include "render/renderer.h"
#include "scene/casters.h"

/* With jitter per pixel, up to this many patterns of samples take turns along the rows. */
#define MAX_PATTERNS 7

enum {
    GEOMETRY_PROGRAM,
    CLIPPED_GEOMETRY_PROGRAM,
    SAMPLES_PROGRAM,
    AMBIENT_PROGRAM,
    LIGHT_PROGRAM,
    INSPECT_PROGRAM,
    FOG_PROGRAM,
    DISPLAY_PROGRAM,
    PROGRAM_COUNT
};

typedef struct light_slot {
    afsm_light *patterns[MAX_PATTERNS];
    afsm_light_desc shape; /* at the world's time, from the origin */
    scene_light_spread spread;
    afsm_volume *volume;
} light_slot;

struct renderer {
    afsm_context *context;
    world *world;
    dvec3 origin; /* view samples are floats, so they are measured from near the scene */
    dvec3 middle;
    double size;
    double placed_time;
    caster_set casters;
    /* The exact method is the CPU's. Beside a GPU it gets these, when it is first needed. */
    afsm_context *cpu;
    caster_set cpu_casters;
    light_slot *lights;
    size_t light_count;
    gpu_world gpu;
    gbuffer gbuffer;
    interop samples;
    gl_program programs[PROGRAM_COUNT];

    render_settings settings;
    uint32_t frame_count;
    int band_start, band_end; /* the rows of the last advance, from the bottom */
};

/* renderer.c: the scene for afsm_query_exact, and its context. NULL after a failure. */
afsm_scene *exact_scene(renderer *r, afsm_context **context, problem *why);

/* drawing.c */
bool make_programs(renderer *r, problem *why);
camera_frame view_frame(const renderer *r);
double fog_reach(const renderer *r); /* 0 without fog */
/* Sets the camera and the frame's jitter too. */
const gl_program *use_program(const renderer *r, int which);
void draw_screen(void);
/* Draws the pieces, and their depth, as a camera sees them. Returns its near distance. */
double draw_geometry(const renderer *r, const camera *view, const camera_frame *frame);

/* light_passes.c */
void free_lights(renderer *r, size_t kept);
bool start_lights(renderer *r, problem *why);
bool add_light(renderer *r, size_t index, problem *why);

/* fog_passes.c */
/* Says what of the world its fog cannot follow. */
void warn_of_fog(const world *w);
bool start_fog(renderer *r, size_t index, problem *why);
bool add_fog(renderer *r, size_t index, problem *why);

#endif
