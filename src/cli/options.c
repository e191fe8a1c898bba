#include "cli/options.h"
#include "support/numbers.h"

#include <stdlib.h>

#define FOR_PICTURES (FOR_RENDER | FOR_VIEW)
#define FOR_SHADOWS (FOR_PICTURES | FOR_QUERY | FOR_BENCH)
#define FOR_SCENES (FOR_PICTURES | FOR_QUERY | FOR_PATCHES | FOR_COUNT)
#define FOR_VIEWS (FOR_PICTURES | FOR_QUERY | FOR_COUNT)
#define FOR_WORK (FOR_SCENES | FOR_BENCH)
#define FOR_ALL (~0U)
#define DEFAULT_GRID 32U

typedef struct option option;
struct option {
    const char *name;
    const char *value; /* its form; NULL for a switch */
    unsigned commands;
    bool (*parse)(const option *self, const char *text, options *o, problem *why);
    const char *help;
    size_t offset; /* of the member, for the parsers that serve several */
    uint32_t most;
};

static void *member(const option *self, options *o)
{
    return (char *)o + self->offset;
}

static bool take_switch(const option *self, const char *text, options *o, problem *why)
{
    *(bool *)member(self, o) = true;
    return !text || FAIL(why, "takes no value");
}

static bool take_text(const option *self, const char *text, options *o, problem *why)
{
    *(const char **)member(self, o) = text;
    return *text || FAIL(why, "is empty");
}

static bool take_count(const option *self, const char *text, options *o, problem *why)
{
    return parse_integer(text, 1, self->most, member(self, o), why);
}

static bool take_camera(const option *self, const char *text, options *o, problem *why)
{
    return camera_parse(text, member(self, o), why);
}

static bool take_light(const option *self, const char *text, options *o, problem *why)
{
    (void)self;
    return lamp_parse(text, APPEND(o->lamps, o->lamp_count), why);
}

static bool take_amount(const option *self, const char *text, options *o, problem *why)
{
    double *amount = member(self, o);
    return parse_numbers(text, amount, 1, 1, "one number", why) &&
           ((*amount >= 0 && *amount <= 1e9) || FAIL(why, "must be from 0 to 1e9"));
}

static bool take_length(const option *self, const char *text, options *o, problem *why)
{
    double *length = member(self, o);
    return parse_numbers(text, length, 1, 1, "one number", why) &&
           (fabs(*length) <= AFSM_MAX_COORDINATE ||
            FAIL(why, "must be within %g", AFSM_MAX_COORDINATE));
}

static bool take_texture(const option *self, const char *text, options *o, problem *why)
{
    (void)self;
    if (o->lamp_count == 0)
        return FAIL(why, "must follow a --light");
    free(o->lamps[o->lamp_count - 1].texture);
    o->lamps[o->lamp_count - 1].texture = format_text("%s", text);
    return true;
}

static bool take_case(const option *self, const char *text, options *o, problem *why)
{
    (void)self;
    *APPEND(o->cases, o->case_count) = text;
    return *text || FAIL(why, "is empty");
}

/* The place of `text` among the words between bars in the option's form. */
static bool choose(const option *self, const char *text, int *choice, problem *why)
{
    *choice = 0;
    for (const char *word = self->value; *word; ++*choice) {
        size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncmp(word, text, length) == 0)
            return true;
        word += length + (word[length] == '|');
    }
    return FAIL(why, "expected %s", self->value);
}

static bool take_up(const option *self, const char *text, options *o, problem *why)
{
    int choice = 0;
    bool is_known = choose(self, text, &choice, why);
    o->up = dvec3_make(0, choice == 0, choice == 1);
    return is_known;
}

static bool take_choice(const option *self, const char *text, options *o, problem *why)
{
    return choose(self, text, member(self, o), why);
}

static bool take_device(const option *self, const char *text, options *o, problem *why)
{
    o->device.device = AFSM_DEVICE_CUDA;
    o->device.device_index = 0;
    if (strncmp(text, "cuda:", 5) == 0)
        return parse_integer(text + 5, 0, 1023, &o->device.device_index, why);
    return strcmp(text, "cuda") == 0 || take_choice(self, text, o, why);
}

/* Whole numbers with an x between them. */
static bool take_sides(const option *self, const char *text, uint32_t *sides, size_t count,
                       problem *why)
{
    bool is_read = true;
    for (size_t i = 0; i < count && is_read; i++) {
        size_t length = strcspn(text, "xX");
        char *side = format_text("%.*s", (int)length, text);
        is_read =
            !text[length] == (i + 1 == count) && parse_integer(side, 1, self->most, &sides[i], why);
        text += length + (text[length] != '\0');
        free(side);
    }
    return is_read || FAIL(why, "expected %s, each from 1 to %u", self->value, self->most);
}

static bool take_size(const option *self, const char *text, options *o, problem *why)
{
    uint32_t sides[2] = {0};
    bool is_read = take_sides(self, text, sides, 2, why);
    o->width = sides[0];
    o->height = sides[1];
    return is_read;
}

static bool take_voxels(const option *self, const char *text, options *o, problem *why)
{
    return take_sides(self, text, o->voxels, 3, why);
}

static bool take_patch(const option *self, const char *text, options *o, problem *why)
{
    double numbers[9];
    if (!parse_numbers(text + (strncmp(text, "rect:", 5) ? 0 : 5), numbers, 9, 9,
                       "x,y,z,ux,uy,uz,vx,vy,vz", why))
        return false;
    afsm_patch *patch = member(self, o);
    memcpy(patch->centre, numbers, sizeof patch->centre);
    memcpy(patch->u, numbers + 3, sizeof patch->u);
    memcpy(patch->v, numbers + 6, sizeof patch->v);
    patch->grid = DEFAULT_GRID;
    return dvec3_length(dvec3_cross(dvec3_normalize(dvec3_load(patch->u)),
                                    dvec3_normalize(dvec3_load(patch->v)))) >= 1e-6 ||
           FAIL(why, "the patch is empty: its half-axes are zero or parallel");
}

static bool take_region(const option *self, const char *text, options *o, problem *why)
{
    double n[4];
    if (!parse_numbers(text, n, 4, 4, self->value, why))
        return false;
    for (int i = 0; i < 4; i++) {
        if (n[i] < 0 || n[i] > MAX_PICTURE_SIDE)
            return FAIL(why, "%g is outside the picture", n[i]);
        if (n[i] != floor(n[i]))
            return FAIL(why, "expected whole pixels");
    }
    o->region = (afsm_region){0, (uint32_t)n[0], (uint32_t)n[1], (uint32_t)n[2], (uint32_t)n[3]};
    return (n[0] < n[2] && n[1] < n[3]) || FAIL(why, "is empty: x1 and y1 must be above x0 and y0");
}

static bool take_cull(const option *self, const char *text, options *o, problem *why)
{
    o->has_cull = true;
    return parse_integer(text, 0, self->most, &o->least_pixels, why);
}

#define AT(name) .offset = offsetof(options, name)

static const option table[] = {
    {"--output", "IMAGE", FOR_RENDER, take_text, "or -o: a .png (sRGB) or .exr (linear) file",
     AT(output)},
    {"--points", "P.npy", FOR_QUERY, take_text,
     "(P,3) float32 or float64; a table such as CSV or XYZ; or a mesh", AT(points)},
    {"--normals", "N.npy", FOR_QUERY, take_text,
     "(P,3); samples below a point's horizon are blocked", AT(normals)},
    {"--offset", "D", FOR_QUERY, take_length, "move each point by D along its unit normal first",
     AT(offset)},
    {"--masks", "M.npy", FOR_QUERY, take_text,
     "write (P, ceil(N/8)) uint8: bit j is 1 if sample j is visible", AT(masks)},
    {"--fraction", "F.npy", FOR_QUERY, take_text, "write (P,) float32: the visible share, 0 to 1",
     AT(fraction)},
    {"--irradiance", "E.npy", FOR_QUERY, take_text,
     "write (P,) float32, for a radiance of 1; needs --method exact", AT(irradiance)},
    {"--from", "RECT", FOR_PATCHES | FOR_VIEW, take_patch, "the first patch", AT(patches[0])},
    {"--to", "RECT", FOR_PATCHES | FOR_VIEW, take_patch, "the second patch", AT(patches[1])},
    {"--grid", "N", FOR_PATCHES, take_count, "samples along each side of a patch, up to 128 (32)",
     AT(grid), AFSM_MAX_PATCH_GRID},
    {"--masks", "M.npy", FOR_PATCHES, take_text,
     "write a row per sample of --from, with a bit per sample of --to", AT(masks)},
    {"--from-map", "F.npy", FOR_PATCHES, take_text,
     "write (N,N) float32: the share of --to that each sample sees", AT(maps[0])},
    {"--to-map", "T.npy", FOR_PATCHES, take_text, "and the other way round", AT(maps[1])},
    {"--tiles", "N", FOR_COUNT, take_count, "also count in N x N tiles, up to 256", AT(tiles),
     AFSM_MAX_TILES},
    {"--region", "x0,y0,x1,y1", FOR_COUNT, take_region,
     "count only the pixels with x0 <= x < x1 and y0 <= y < y1", AT(region)},
    {"--from-light", NULL, FOR_COUNT, take_switch,
     "look from the light: a cube's 3 x 2 faces, or a sun's view", AT(wants_light_view)},
    {"--weights", "W.npy", FOR_COUNT, take_text, "(H,W), from 0 to 1: what each pixel counts for",
     AT(weights)},
    {"--ids", "I.npy", FOR_COUNT, take_text, "write (H,W) int32: each pixel's instance, or -1",
     AT(ids)},
    {"--json", NULL, FOR_PATCHES | FOR_COUNT, take_switch, "print JSON", AT(wants_json)},
    {"--cull", "PIXELS", FOR_QUERY, take_cull,
     "skip instances with fewer, seen from the light; only 0 is exact", .most = 1U << 30},
    {"--case", "NAME", FOR_BENCH, take_case, "run only this case; repeatable", AT(cases)},
    {"--camera", "ex,ey,ez,tx,ty,tz[,fov]", FOR_VIEWS | FOR_CASE, take_camera,
     "eye, target, vertical field of view in degrees (45)", AT(view)},
    {"--up", "y|z", FOR_SCENES | FOR_CASE, take_up,
     "the scene's up axis (y); with z, no file is turned", AT(up)},
    {"--size", "WxH", FOR_VIEWS | FOR_BENCH, take_size, "the picture's size",
     .most = MAX_PICTURE_SIDE},
    {"--light", "SPEC", FOR_VIEWS | FOR_CASE, take_light, "see below; replaces the file's lights",
     AT(lamps)},
    {"--light-texture", "IMAGE", FOR_PICTURES, take_texture,
     "colours the samples of the --light before it", AT(lamps)},
    {"--weights", "W.npy", FOR_QUERY, take_text,
     "(N,) or a table, one per sample: the fraction becomes a weighted one", AT(weights)},
    {"--time", "SECONDS", FOR_SCENES, take_amount, "the moment, for what a scene file makes spin",
     AT(time)},
    {"--samples", "N", FOR_SHADOWS | FOR_CASE, take_count, "light samples, 1 to 1024 (256)",
     AT(samples), MAX_SHAPE_SAMPLES},
    {"--method", "sampled|exact|voxel|patches|count", FOR_BENCH, take_choice,
     "what to measure (sampled)", AT(method)},
    {"--method", "sampled|exact|voxel", FOR_PICTURES | FOR_QUERY, take_choice,
     "light samples; a flat light's analytic area; a shadow volume", AT(method)},
    {"--fog", "DENSITY", FOR_PICTURES, take_amount, "light shafts; 1 / DENSITY is how far one sees",
     AT(fog_density)},
    {"--voxels", "AxBxC", FOR_SHADOWS, take_voxels, "the shadow volume's resolution (512x2048x512)",
     .most = 1U << 20},
    {"--frames", "N", FOR_PICTURES, take_count, "jittered frames to average (4; in the viewer, 32)",
     AT(frames), 65536},
    {"--pixel-jitter", NULL, FOR_PICTURES, take_switch,
     "give neighbouring pixels different light samples", AT(wants_pixel_jitter)},
    {"--show", "shaded|visibility|lists|pairs|normals|shadow-map", FOR_PICTURES, take_choice,
     "an inspection view", AT(shown)},
    {"--plain-normals", NULL, FOR_PICTURES, take_switch, "shade without bent normals",
     AT(wants_plain_normals)},
    {"--repeats", "N", FOR_BENCH, take_count, "timed runs, of which the fastest counts (3)",
     AT(repeats), 1000},
    {"--sweep", "none|triangles|radius|samples|millions", FOR_BENCH, take_choice,
     "vary one thing, as the paper does, on the knot", AT(sweep)},
    {"--vary", "N", FOR_BENCH, take_count,
     "run each case with N other cameras and lights, drawn by lot", AT(variants), 1000},
    {"--dynamic", NULL, FOR_BENCH, take_switch,
     "set the vertices every frame, and count both sides' rebuilds", AT(wants_dynamic)},
    {"--no-peer", NULL, FOR_BENCH, take_switch, "time afsm alone, as under a profiler",
     AT(wants_no_peer)},
    {"--json", "FILE", FOR_BENCH, take_text, "also write the results as JSON", AT(json_file)},
    {"--device", "auto|cpu|cuda[:N]", FOR_WORK, take_device, "auto takes a GPU when there is one",
     AT(device.device)},
    {"--threads", "N", FOR_WORK, take_count, "CPU threads (all cores)", AT(device.threads),
     AFSM_MAX_THREADS},
    {"--isa", "best|portable|avx2|avx512", FOR_WORK, take_choice, "CPU instruction set (best)",
     AT(device.isa)},
    {"--stats", "FILE", FOR_SCENES, take_text,
     "write times and counts as JSON; - is standard output", AT(stats)},
    {"--help", NULL, FOR_ALL, take_switch, "or -h: show this text", AT(wants_help)},
};

void options_default_size(options *o, uint32_t width, uint32_t height)
{
    o->height = o->width ? o->height : height;
    o->width = o->width ? o->width : width;
}

const char *isa_name(afsm_isa isa)
{
    static const char *const names[] = {"best", "portable", "avx2", "avx512"};
    return names[isa];
}

static const option *find_option(command_bit command, const char *name, size_t length)
{
    if (strcmp(name, "-o") == 0 || strcmp(name, "-h") == 0) {
        name = name[1] == 'o' ? "--output" : "--help";
        length = strlen(name);
    }
    for (const option *found = table; found < table + COUNT_OF(table); found++)
        if ((found->commands & command) && strlen(found->name) == length &&
            strncmp(found->name, name, length) == 0)
            return found;
    return NULL;
}

bool options_parse(command_bit command, int count, const char *const *arguments, options *o,
                   problem *why)
{
    *o = (options){.device = afsm_context_desc_default(), .time = -1, .fog_density = -1};
    bool are_files = false;
    for (int i = 0; i < count; i++) {
        const char *argument = arguments[i];
        if (are_files || argument[0] != '-') {
            *APPEND(o->files, o->file_count) = argument;
            continue;
        }
        are_files = strcmp(argument, "--") == 0;
        if (are_files)
            continue;
        size_t length = strcspn(argument, "=");
        const option *found = find_option(command, argument, length);
        if (!found)
            return FAIL_USAGE(why, "unknown option %.*s", (int)length, argument);
        const char *text = argument[length] ? argument + length + 1 : NULL;
        if (found->value && !text) {
            if (++i == count)
                return FAIL_USAGE(why, "%s needs a value: %s", argument, found->value);
            text = arguments[i];
        }
        if (!found->parse(found, text, o, why))
            return FAIL_USAGE(why, "%s %s: %s", found->name, text, why->text);
    }
    for (int i = 0; i < 2 && o->grid; i++)
        o->patches[i].grid = o->patches[i].grid ? o->grid : 0;
    if (o->method == METHOD_EXACT && o->device.device == AFSM_DEVICE_AUTO)
        o->device.device = AFSM_DEVICE_CPU;
    if (o->method == METHOD_VOXEL && (command & FOR_PICTURES))
        return FAIL_USAGE(
            why, "--method voxel is for 'afsm query'; in pictures, --fog uses the shadow volume");
    return true;
}

void options_free(options *o)
{
    for (size_t i = 0; i < o->lamp_count; i++)
        lamp_free(&o->lamps[i]);
    free(o->lamps);
    free(o->files);
    free(o->cases);
}

void options_print_help(command_bit command)
{
    puts("\nOptions:");
    for (const option *shown = table; shown < table + COUNT_OF(table); shown++) {
        if (!(shown->commands & command))
            continue;
        int width = printf("  %s %s", shown->name, shown->value ? shown->value : "");
        printf("%s%*s%s\n", width > 21 ? "\n" : "", width > 21 ? 23 : 23 - width, "", shown->help);
    }
    if (find_option(command, "--light", strlen("--light")))
        puts("\nLights:\n"
             "  point:x,y,z                     hard shadows\n"
             "  sphere:x,y,z,r                  samples fill the volume\n"
             "  rect:x,y,z,ux,uy,uz,vx,vy,vz    centre and two half-axes; it faces u x v\n"
             "  disk:...                        like rect\n"
             "  ellipsoid:..., box:...          centre and three half-axes, or x,y,z,rx,ry,rz\n"
             "  sun:dx,dy,dz[,degrees]          towards the sun; angular diameter (0.53)\n"
             "  mesh:FILE                       samples on the surface of any mesh\n"
             "  directions:FILE                 your own (N,3) directions, over the whole sky\n"
             "  samples:FILE                    your own (N,3) positions; N may pass 1024");
}

bool options_load(const options *o, bool wants_textures, world *w, problem *why)
{
    return world_load(o->files, o->file_count,
                      (import_options){wants_textures, options_keep_axes(o)}, w, why);
}

bool options_apply(options *o, world *w, double aspect, problem *why)
{
    for (size_t i = 0; i < o->lamp_count; i++) {
        o->lamps[i].keeps_axes = o->lamps[i].file && options_keep_axes(o);
        if (!lamp_read_file(&o->lamps[i], why))
            return false;
    }
    if (o->lamp_count > 0) {
        while (w->lamp_count > 0)
            lamp_free(&w->lamps[--w->lamp_count]);
        for (size_t i = 0; i < o->lamp_count; i++)
            *APPEND(w->lamps, w->lamp_count) = o->lamps[i];
        o->lamp_count = 0;
    }
    if (o->view.fov > 0)
        w->view = o->view;
    if (dvec3_max_norm(o->up) > 0)
        w->up = o->up;
    w->time = o->time < 0 ? w->time : o->time;
    w->air.density = o->fog_density < 0 ? w->air.density : o->fog_density;
    if (o->voxels[0])
        memcpy(w->air.resolution, o->voxels, sizeof o->voxels);
    w->is_exact |= o->method == METHOD_EXACT;
    w->has_pixel_jitter |= o->wants_pixel_jitter;
    world_fill_in(w, aspect);
    for (size_t i = 0; i < w->lamp_count && o->samples; i++)
        if (!lamp_has_own_samples(&w->lamps[i]))
            w->lamps[i].shape.sample_count = o->samples;
    return true;
}
