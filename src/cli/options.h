/* The command line's options. One table serves parsing and --help for every command. */
#ifndef AFSM_CLI_OPTIONS_H
#define AFSM_CLI_OPTIONS_H

#include "scene/interior.h"

#define MAX_PICTURE_SIDE 16384U

typedef enum command_bit {
    FOR_RENDER = 1,
    FOR_QUERY = 2,
    FOR_DEVICES = 4,
    FOR_VIEW = 8,
    FOR_PATCHES = 16,
    FOR_COUNT = 32,
    FOR_BAKE = 64
} command_bit;

enum {
    METHOD_SAMPLED,
    METHOD_EXACT,
    METHOD_VOXEL
};

enum {
    SHADING_AUTO,
    SHADING_PHYSICAL,
    SHADING_FACTORED
};

/* For options whose values are auto|on|off. */
enum {
    SWITCH_AUTO,
    SWITCH_ON,
    SWITCH_OFF
};

/* The options of one of afsm's commands, or of another program that borrows some. */
typedef struct option option;
typedef struct option_set {
    unsigned command;
    const char *borrowed; /* names, each followed by a space */
    const option *own;
    size_t own_count;
} option_set;

/* Zero or NULL where an option was not given, unless it says otherwise. */
typedef struct options {
    const char **files;
    scene_light *lights;
    size_t file_count, light_count;
    camera view;
    dvec3 up;
    uint32_t width, height;
    uint32_t samples, frames;
    int method, shown, viewpoint;
    int ground, sky_shadows, shows_lights;
    int transparent; /* a clear_rule */
    bool wants_opaque;
    const char *demo;
    bool has_exposure;
    double exposure; /* NaN for auto */
    uint32_t voxels[3];
    double offset, max_distance;
    double time, fog_density; /* negative when not given */
    double time_end, fps;     /* of a sequence */
    const char *animation;
    bool wants_turntable;
    bool lists_animations; /* the command needs all of them, as the viewer does */
    const char *weights, *irradiance, *rgb_irradiance, *sums, *direction, *shading_normals,
        *sample_positions;
    int shading;
    bool wants_cosine, wants_layers;
    bool wants_pixel_jitter;
    afsm_context_desc device;
    const char *output, *points, *normals, *masks, *fraction, *stats;
    bool wants_help, wants_plain_normals;
    afsm_patch patches[2]; /* from and to; one that was not given has a grid of 0 */
    afsm_region region;
    uint32_t grid, tiles, least_pixels;
    const char *maps[2], *ids;
    int per, measure, side;
    uint32_t uv_set, supersampling;
    int bits; /* 1 for 16 */
    bool wants_each_object, wants_corners, describes_rows;
    const char *object;
    bool wants_json, wants_light_view, has_cull;
} options;

/* Free the options even after a failure. */
bool options_parse(const option_set *set, int count, const char *const *arguments, options *o,
                   problem *why);
void options_free(options *o);
void options_print_help(const option_set *set);

#define DEFAULT_WIDTH 1280
#define DEFAULT_HEIGHT 720
void options_default_size(options *o, uint32_t width, uint32_t height);

import_options options_for_import(const options *o, bool wants_textures);
/* Loads the files that were given. */
bool options_load(const options *o, bool wants_textures, world *w, problem *why);
static inline bool options_keep_axes(const options *o)
{
    return o->up.z > 0;
}

const char *isa_name(afsm_isa isa);

/* Puts the camera, lights, samples and up axis that were given in place of the world's own. The
 * world takes over the lights. `aspect` is that of the picture, for what has to be filled in. */
bool options_apply(options *o, world *w, double aspect, problem *why);

/* Loads and applies them for a picture, and stages what they leave open. `plan` gets what has to
 * wait until the world's casters are made. */
bool options_load_picture(options *o, const watcher *watching, double aspect, world *w,
                          viewpoint_plan *plan, problem *why);

#endif
