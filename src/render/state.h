/* The renderer's insides, shared by the files of its passes. */
#ifndef AFSM_RENDER_STATE_H
#define AFSM_RENDER_STATE_H

#include "render/gbuffer.h"
#include "render/geometry.h"
#include "render/interop.h"
#include "render/lighting.h"
#include "render/renderer.h"

/* With jitter per pixel, up to this many patterns of samples take turns along the rows. */
#define MAX_PATTERNS 7
/* The share of the ambient term that stands for light which has bounced, and that nothing blocks.
 */
#define UNSHADOWED_AMBIENT 0.25

enum {
    GEOMETRY_PROGRAM, /* these three by piece_precision */
    PRECISE_GEOMETRY_PROGRAM,
    CLIPPED_GEOMETRY_PROGRAM,
    FORWARD_PROGRAM, /* and these three */
    PRECISE_FORWARD_PROGRAM,
    CLIPPED_FORWARD_PROGRAM,
    FRONT_PROGRAM,
    SAMPLES_PROGRAM,
    LATTICE_PROGRAM,
    LOOKUP_PROGRAM,
    AMBIENT_PROGRAM,
    PLAIN_AMBIENT_PROGRAM,
    BACKDROP_AMBIENT_PROGRAM,
    SKY_LIGHT_PROGRAM,
    EMITTER_PROGRAM,
    LIGHT_PROGRAM,
    PREVIEW_LIGHT_PROGRAM,
    LATTICE_LIGHT_PROGRAM,
    PHYSICAL_PROGRAM, /* these three in the same order as the last three */
    PREVIEW_PHYSICAL_PROGRAM,
    LATTICE_PHYSICAL_PROGRAM,
    INSPECT_PROGRAM,
    FOG_PROGRAM,
    MEAN_PROGRAM,
    DISPLAY_PROGRAM,
    PREVIEW_DISPLAY_PROGRAM,
    PROGRAM_COUNT
};

typedef struct light_slot {
    afsm_light *patterns[MAX_PATTERNS];
    afsm_light_desc shape; /* at the world's time, from the origin */
    scene_light_spread spread;
    afsm_volume *volume;
    dvec3 *sky_directions; /* of this frame */
    fvec3 *sky_colors;
} light_slot;

/* All that the G-buffer and the ambient term depend on, but for the picture's size. */
typedef struct vantage {
    camera view;
    uint64_t revision;
    double fog_density;
    shown_view shown;
    bool has_ground, has_sky_shadows;
    dvec3 sky_light; /* the colour of a light that is a sky, or negative */
} vantage;

/* A G-buffer, and what it still holds of the picture before. */
typedef struct canvas {
    gbuffer targets;
    bool has_surfaces, has_ambient;
    int lattice_step; /* 0 without a lattice */
} canvas;

/* The view samples that the library has at hand: rows of the picture, or of its lattice. */
typedef struct sample_rows {
    int width, first, count;
} sample_rows;

struct renderer {
    afsm_context *context;
    world *world;
    dvec3 origin; /* view samples are floats, so they are measured from near the scene */
    dvec3 middle;
    double size;
    bool has_cutouts, has_tints, has_finishes;
    afsm_scene *empty; /* for pictures without shadows */

    geometry whole, simple;
    stand_ins simplified; /* that `simple` is made of, or empty */
    geometry *drawn;
    /* The exact method is the CPU's. Beside a GPU it gets these, when it is first needed. */
    afsm_context *cpu;
    caster_set cpu_casters;

    light_slot *lights;
    size_t light_count;
    afsm_light *sky; /* the directions of the ambient term's sky */
    GLuint backdrop;
    const float *backdrop_pixels; /* that it was made of */
    gl_program programs[PROGRAM_COUNT];
    canvas full, reduced; /* apart, so that neither is made anew for the other's size */
    canvas front;         /* of the nearest translucent surfaces */
    canvas *canvas;
    interop samples;
    sample_rows asked;

    render_settings settings; /* with the canvas's size */
    vantage seen;
    uint32_t frame_count;
    int band_start, band_end; /* the rows of the last advance, from the bottom */
    /* Previews go by what the last first frame measured, so that they look like it. */
    double metered_gain; /* 0 before any */
    double openness;     /* the share of an open sky that surfaces see */
    double opengl_seconds;
};

static inline size_t asked_count(const renderer *r)
{
    return (size_t)r->asked.width * (size_t)r->asked.count;
}

/* OpenGL's time is what is left of the renderer's, without the library's. */
static inline void start_opengl_clock(renderer *r)
{
    r->opengl_seconds -= seconds_now();
}
static inline void stop_opengl_clock(renderer *r)
{
    r->opengl_seconds += seconds_now();
}

static inline bool shows_light(const renderer *r, size_t index)
{
    return r->settings.only_light == 0 || r->settings.only_light == index + 1;
}

static inline afsm_scene *casting_scene(const renderer *r)
{
    return r->settings.is_unshadowed ? r->empty : r->drawn->casters.scene;
}

/* renderer.c. Gives the band of the canvas its view samples, its ambient term and its lights. */
bool light_surfaces(renderer *r, problem *why);
/* The scene for afsm_query_exact, and its context. NULL after a failure. */
afsm_scene *exact_scene(renderer *r, afsm_context **context, problem *why);

/* drawing.c */
bool make_programs(renderer *r, problem *why);
camera_frame view_frame(const renderer *r);
double fog_reach(const renderer *r); /* 0 without fog */
bool shows_shading(const renderer *r);
/* Whether the picture has more than one light's part: the ambient term, fog, and all that shines.
 */
bool shows_surroundings(const renderer *r);
/* Sets the camera and the frame's jitter too. */
const gl_program *use_program(const renderer *r, int which);
/* Cover some rows of a pass's targets with the program in use. */
void draw_rows(renderer *r, render_pass pass, int start, int end);
void draw_band(renderer *r, render_pass pass);
/* Likewise for the view samples that the library has at hand. */
void draw_asked(renderer *r, render_pass pass);
/* Makes what is drawn into one of the pass's targets a part of its mean over the frames. */
void blend_into_mean(const renderer *r, GLuint attachment);
/* Also sets the camera. Returns the near distance. */
double set_depth_range(const renderer *r, const gl_program *program, const camera *view,
                       const camera_frame *frame);
/* Draws some pieces over the depths that are there, with the three programs from `first_program`
 * on. */
double draw_pieces(const renderer *r, const camera *view, const camera_frame *frame,
                   int first_program, piece_choice chosen);
/* Draws the opaque pieces, and their depth, as a camera sees them. Returns its near distance. */
double draw_geometry(const renderer *r, const camera *view, const camera_frame *frame);

/* view_samples.c */
void rasterize_scene(renderer *r);
/* Completes the band's G-buffer, and hands the library its view samples. */
bool make_view_samples(renderer *r, problem *why);
/* For every `step`th of the view samples at hand, from `first` on, with no output yet. */
afsm_query_desc view_sample_query(const renderer *r, size_t first, size_t step);
/* The library may use r->samples between these. */
bool begin_query(renderer *r, problem *why);
bool end_query(renderer *r, afsm_status status, problem *why);
/* Binds its results, of 1 to 3 floats each, for the next pass. */
void bind_results(renderer *r, int channels);

/* light_passes.c */
void free_lights(renderer *r, size_t kept);
bool start_lights(renderer *r, problem *why);
/* Whether a light is shaded physically. */
bool sums_samples(const renderer *r, const scene_light *source);
bool add_light(renderer *r, size_t index, problem *why);
/* Adds the program in use to the band's radiance. */
void add_to_frame(renderer *r);

/* ambient_passes.c */
const scene_light *world_sky(const world *w); /* the first light that is one, or NULL */
/* Starts the band's radiance. */
bool add_ambient(renderer *r, problem *why);
bool add_sky_light(renderer *r, size_t index, problem *why);

/* surface_passes.c. The second follows rasterize_scene. */
void add_glow(renderer *r);
bool rasterize_front(renderer *r, problem *why);
bool add_translucent(renderer *r, problem *why);

/* emitters.c */
void draw_emitters(renderer *r);

/* metering.c. The frame must be whole, and the sky's results those of its ambient term. */
void meter_exposure(renderer *r);
void meter_openness(renderer *r);

/* fog_passes.c */
/* Says what of the world its fog cannot follow. */
void warn_of_fog(const world *w);
bool start_fog(renderer *r, size_t index, problem *why);
bool add_fog(renderer *r, size_t index, problem *why);

/* display.c. The whole of a target, as 4 floats a pixel from the top row on, in new memory. */
float *read_float_target(renderer *r, render_target target);
/* Takes the band's radiance into the picture. */
void finish_band(renderer *r);

#endif
