#include "cli/options.h"
#include "cli/option_values.h"
#include "scene/demos.h"
#include "scene/motion.h"
#include "scene/staging.h"

#include <stdlib.h>

#define FOR_PICTURES (FOR_RENDER | FOR_VIEW)
#define FOR_POINTS (FOR_QUERY | FOR_BAKE)
#define FOR_SHADOWS (FOR_PICTURES | FOR_POINTS)
#define FOR_SCENES (FOR_SHADOWS | FOR_PATCHES | FOR_COUNT)
#define FOR_VIEWS (FOR_PICTURES | FOR_COUNT)
#define FOR_ALL (~0U)

#define AT(name) .offset = offsetof(options, name)

static const option table[] = {
    {"--output", "IMAGE", FOR_RENDER, take_text,
     "or -o: a .png (sRGB) or .exr (linear); f%04d.png for a sequence", AT(output)},
    {"--output", "FILE", FOR_BAKE, take_text,
     "or -o: .npy, .csv or .ply; per texel .png, .exr or .npy; or .glb", AT(output)},
    {"--per", "auto|vertex|face|texel", FOR_BAKE, take_choice,
     "auto is texel for a picture or a .glb, and otherwise vertex", AT(per)},
    {"--measure", "auto|share|hours|irradiance|bent-normal|rgb-irradiance", FOR_BAKE, take_choice,
     "see above; auto is share", AT(measure)},
    {"--weights", "W.npy", FOR_BAKE, take_text,
     "(N,), (N,K) or a table: each sample's hours, or its energy", AT(weights)},
    {"--side", "front|back|brighter", FOR_BAKE, take_choice,
     "of each face, by its normals or else its winding (front)", AT(side)},
    {"--size", "WxH", FOR_BAKE, take_size, "of the picture of texels (1024x1024)",
     .most = MAX_PICTURE_SIDE},
    {"--uv-set", "N", FOR_BAKE, take_index, "which texture coordinates lay the texels out (0)",
     AT(uv_set), 255},
    {"--object", "NAME", FOR_BAKE, take_text,
     "the only one that gets values; the others still cast", AT(object)},
    {"--each-object", NULL, FOR_BAKE, take_switch,
     "a picture for each: -o ao.png gives ao-NAME.png", AT(wants_each_object)},
    {"--supersample", "N", FOR_BAKE, take_count, "N x N points in each texel or face, up to 16",
     AT(supersampling), 16},
    {"--at-corners", NULL, FOR_BAKE, take_switch,
     "a vertex gets the value there, not its faces' mean", AT(wants_corners)},
    {"--bits", "8|16", FOR_BAKE, take_choice, "of each channel of a .png (8)", AT(bits)},
    {"--describe-rows", NULL, FOR_BAKE, take_switch,
     "give each row of a .csv its object, position and area", AT(describes_rows)},
    {"--points", "P.npy", FOR_QUERY, take_text,
     "(P,3) float32 or float64; a table such as CSV or XYZ; or a mesh", AT(points)},
    {"--normals", "N.npy", FOR_QUERY, take_text,
     "(P,3); samples below a point's horizon are blocked", AT(normals)},
    {"--offset", "D", FOR_POINTS, take_length, "move each point by D along its unit normal first",
     AT(offset)},
    {"--max-distance", "D", FOR_POINTS, take_distance,
     "triangles further than D from a point do not block", AT(max_distance)},
    {"--masks", "M.npy", FOR_QUERY, take_text,
     "write (P, ceil(N/8)) uint8: bit j is 1 if sample j is visible", AT(masks)},
    {"--fraction", "F.npy", FOR_QUERY, take_text, "write (P,) float32: the visible share, 0 to 1",
     AT(fraction)},
    {"--irradiance", "E.npy", FOR_QUERY, take_text,
     "write (P,) float32; a flat light has a radiance of 1", AT(irradiance)},
    {"--rgb-irradiance", "E.npy", FOR_QUERY, take_text, "write (P,3) float32: the same in colour",
     AT(rgb_irradiance)},
    {"--sums", "S.npy", FOR_QUERY, take_text, "write the sum of the visible samples' --weights",
     AT(sums)},
    {"--cosine", NULL, FOR_QUERY, take_switch, "each of those counts times its cosine",
     AT(wants_cosine)},
    {"--direction", "D.npy", FOR_QUERY, take_text,
     "write (P,3) float32: the mean visible direction", AT(direction)},
    {"--shading-normals", "N.npy", FOR_QUERY, take_text,
     "(P,3), for cosines; --normals still set the horizon", AT(shading_normals)},
    {"--sample-positions", "S.npy", FOR_QUERY, take_text,
     "write (N,3) float64: the samples, in the order of their bits", AT(sample_positions)},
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
    {"--camera", "ex,ey,ez,tx,ty,tz[,fov]", FOR_VIEWS, take_camera,
     "eye, target, vertical field of view in degrees (45)", AT(view)},
    {"--up", "y|z", FOR_SCENES, take_up, "the scene's up axis (y); with z, no file is turned",
     AT(up)},
    {"--opaque", NULL, FOR_SCENES, take_switch, "cut-outs cast solid shadows", AT(wants_opaque)},
    {"--transparent", "solid|none|mask|tint", FOR_SCENES, take_choice,
     "the shadows of blended and glass materials (solid); tint lets their light pass",
     AT(transparent)},
    {"--size", "WxH", FOR_VIEWS, take_size, "the picture's size", .most = MAX_PICTURE_SIDE},
    {"--light", "SPEC", FOR_VIEWS | FOR_POINTS, take_light, "see below; replaces the file's lights",
     AT(lights)},
    {"--light-texture", "IMAGE", FOR_SHADOWS, take_texture,
     "colours the samples of the --light before it", AT(lights)},
    {"--weights", "W.npy", FOR_QUERY, take_text,
     "(N,), (N,K) or a table: a row per sample; results get K columns", AT(weights)},
    {"--animation", "NAME|INDEX", FOR_SCENES, take_text,
     "of a glTF file; without it, a file keeps its default pose", AT(animation)},
    {"--time", "SECONDS", FOR_SCENES & ~FOR_RENDER, take_amount,
     "the moment of that animation, and of what spins", AT(time)},
    {"--time", "T|A:B", FOR_RENDER, take_times,
     "that animation's moment, in seconds; or frames from A up to B", AT(time)},
    {"--fps", "N", FOR_RENDER, take_distance, "frames for each second of a sequence (24)", AT(fps)},
    {"--turntable", NULL, FOR_RENDER, take_switch,
     "frames in which the camera goes round once: in A:B, or in 4 s", AT(wants_turntable)},
    {"--samples", "N", FOR_SHADOWS, take_count, "light samples, 1 to 1024 (256)", AT(samples),
     MAX_SHAPE_SAMPLES},
    {"--method", "sampled|exact|voxel", FOR_PICTURES | FOR_QUERY, take_choice,
     "light samples; a flat light's analytic area; a shadow volume", AT(method)},
    {"--camera", "ex,ey,ez,tx,ty,tz[,fov]", FOR_QUERY, take_camera,
     "for --method voxel: the view whose air the volume fills", AT(view)},
    {"--size", "WxH", FOR_QUERY, take_size, "for --method voxel: that view's aspect ratio",
     .most = MAX_PICTURE_SIDE},
    {"--fog", "DENSITY", FOR_PICTURES, take_amount, "light shafts; 1 / DENSITY is how far one sees",
     AT(fog_density)},
    {"--voxels", "AxBxC", FOR_PICTURES | FOR_QUERY, take_voxels,
     "the shadow volume's resolution (512x2048x512)", .most = 1U << 20},
    {"--demo", "NAME", FOR_PICTURES, take_text,
     "in place of files: pavilion, penumbra, colours, shafts, tree, glass, walk or exact",
     AT(demo)},
    {"--viewpoint", "auto|outside|inside", FOR_PICTURES, take_choice,
     "auto goes in when the outside shows nothing", AT(viewpoint)},
    {"--ground", "auto|on|off", FOR_PICTURES, take_choice,
     "auto is for a lone model with no --camera and no --light", AT(ground)},
    {"--sky-shadows", "auto|on|off", FOR_PICTURES, take_choice,
     "shadow the ambient light; auto is on, or as a scene file says", AT(sky_shadows)},
    {"--show-lights", "auto|on|off", FOR_PICTURES, take_choice,
     "draw the lights themselves; likewise", AT(shows_lights)},
    {"--exposure", "auto|STOPS", FOR_PICTURES, take_exposure,
     "of the screen and of .png files (auto, or a scene file's)", AT(exposure)},
    {"--frames", "N", FOR_PICTURES, take_count, "jittered frames to average (4; in the viewer, 32)",
     AT(frames), 65536},
    {"--pixel-jitter", NULL, FOR_PICTURES, take_switch,
     "give neighbouring pixels different light samples", AT(wants_pixel_jitter)},
    {"--show", "shaded|visibility|lists|pairs|normals|shadow-map|shading", FOR_PICTURES,
     take_choice, "an inspection view", AT(shown)},
    {"--shading", "auto|physical|factored", FOR_PICTURES, take_choice,
     "sum over the samples, or light times visible share (a scene file's)", AT(shading)},
    {"--layers", NULL, FOR_RENDER, take_switch,
     "add alpha, depth, surfaces and each light's parts to an .exr", AT(wants_layers)},
    {"--plain-normals", NULL, FOR_PICTURES, take_switch, "shade without bent normals",
     AT(wants_plain_normals)},
    {"--device", "auto|cpu|cuda[:N]", FOR_SCENES, take_device, "auto takes a GPU when there is one",
     AT(device.device)},
    {"--threads", "N", FOR_SCENES, take_count, "CPU threads (all cores)", AT(device.threads),
     AFSM_MAX_THREADS},
    {"--isa", "best|portable|avx2|avx512|neon", FOR_SCENES, take_choice,
     "CPU instruction set (best)", AT(device.isa)},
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
    static const char *const names[] = {"best", "portable", "avx2", "avx512", "neon"};
    return names[isa];
}

static bool is_in_set(const option *entry, const option_set *set)
{
    const char *found = set->borrowed ? strstr(set->borrowed, entry->name) : NULL;
    /* Of several entries with one name, a program borrows the first. */
    for (const option *earlier = table; earlier < entry && found; earlier++)
        found = strcmp(earlier->name, entry->name) == 0 ? NULL : found;
    return (entry->commands & set->command) || (found && found[strlen(entry->name)] == ' ');
}

/* The set's own options come first. NULL for one of the table's that it lacks. */
static const option *option_at(const option_set *set, size_t index)
{
    if (index < set->own_count)
        return &set->own[index];
    return is_in_set(&table[index - set->own_count], set) ? &table[index - set->own_count] : NULL;
}

static const option *find_option(const option_set *set, const char *name, size_t length)
{
    if (strcmp(name, "-o") == 0 || strcmp(name, "-h") == 0) {
        name = name[1] == 'o' ? "--output" : "--help";
        length = strlen(name);
    }
    for (size_t i = 0; i < set->own_count + COUNT_OF(table); i++) {
        const option *found = option_at(set, i);
        if (found && strlen(found->name) == length && strncmp(found->name, name, length) == 0)
            return found;
    }
    return NULL;
}

bool options_parse(const option_set *set, int count, const char *const *arguments, options *o,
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
        const option *found = find_option(set, argument, length);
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
    if (o->demo && o->file_count > 0)
        return FAIL_USAGE(why, "--demo takes the place of files");
    if (o->viewpoint != VIEWPOINT_AUTO && o->view.fov > 0)
        return FAIL_USAGE(why, "give --viewpoint or --camera, not both");
    if (o->method == METHOD_VOXEL && (set->command & FOR_PICTURES))
        return FAIL_USAGE(
            why, "--method voxel is for 'afsm query'; in pictures, --fog uses the shadow volume");
    return true;
}

void options_free(options *o)
{
    for (size_t i = 0; i < o->light_count; i++)
        scene_light_free(&o->lights[i]);
    free(o->lights);
    free(o->files);
}

void options_print_help(const option_set *set)
{
    puts("\nOptions:");
    for (size_t i = 0; i < set->own_count + COUNT_OF(table); i++) {
        const option *shown = option_at(set, i);
        if (!shown)
            continue;
        int width = printf("  %s %s", shown->name, shown->value ? shown->value : "");
        printf("%s%*s%s\n", width > 21 ? "\n" : "", width > 21 ? 23 : 23 - width, "", shown->help);
    }
    if (find_option(set, "--light", strlen("--light")))
        puts("\nLights:\n"
             "  point:x,y,z                     hard shadows\n"
             "  sphere:x,y,z,r                  samples fill the volume\n"
             "  globe:x,y,z,r                   samples lie on the surface\n"
             "  rect:x,y,z,ux,uy,uz,vx,vy,vz    centre and two half-axes; it faces u x v\n"
             "  disk:...                        like rect\n"
             "  ellipsoid:..., box:...          centre and three half-axes, or x,y,z,rx,ry,rz\n"
             "  sun:dx,dy,dz[,degrees]          towards the sun; angular diameter (0.53)\n"
             "  sky                             --samples directions, even over the upper half\n"
             "  ambient                         likewise over the whole sphere: ambient occlusion\n"
             "  sky:IMAGE                       drawn from a latitude-longitude .hdr or .exr\n"
             "  mesh:FILE                       samples on the surface of any mesh\n"
             "  directions:FILE                 your own (N,3) directions, over the whole sky\n"
             "  samples:FILE                    your own (N,3) positions; N may pass 1024");
}

import_options options_for_import(const options *o, bool wants_textures)
{
    return (import_options){wants_textures, options_keep_axes(o), .is_opaque = o->wants_opaque,
                            .clear = (clear_rule)o->transparent,
                            .wants_animations =
                                o->animation || o->time >= 0 || o->lists_animations};
}

bool options_load(const options *o, bool wants_textures, world *w, problem *why)
{
    return world_load(o->files, o->file_count, options_for_import(o, wants_textures), w, why);
}

static bool override_world(options *o, world *w, problem *why)
{
    for (size_t i = 0; i < o->light_count; i++) {
        o->lights[i].keeps_axes = o->lights[i].file && !o->lights[i].is_sky && options_keep_axes(o);
        if (!scene_light_read_file(&o->lights[i], why))
            return false;
    }
    if (o->light_count > 0) {
        while (w->light_count > 0)
            scene_light_free(&w->lights[--w->light_count]);
        for (size_t i = 0; i < o->light_count; i++)
            *APPEND(w->lights, w->light_count) = o->lights[i];
        o->light_count = 0;
    }
    if (o->view.fov > 0) {
        w->view = o->view;
        w->camera_follows = 0;
    }
    if (dvec3_max_norm(o->up) > 0)
        w->up = o->up;
    if (o->animation && !world_play(w, o->animation, why))
        return false;
    if (o->time >= 0 && world_has_animations(w) && world_duration(w) == 0 && !o->animation)
        tell("note: without --animation, a file keeps its default pose at any --time");
    world_set_time(w, o->time < 0 ? w->time : o->time);
    w->air.density = o->fog_density < 0 ? w->air.density : o->fog_density;
    if (o->voxels[0])
        memcpy(w->air.resolution, o->voxels, sizeof o->voxels);
    w->is_exact |= o->method == METHOD_EXACT;
    w->has_pixel_jitter |= o->wants_pixel_jitter;
    return true;
}

static void set_samples(const options *o, world *w)
{
    for (size_t i = 0; i < w->light_count; i++) {
        scene_light *light = &w->lights[i];
        if (o->samples && !scene_light_has_own_samples(light))
            light->shape.sample_count = o->samples;
        scene_light_raise_sky(light, w->up);
    }
}

bool options_apply(options *o, world *w, double aspect, problem *why)
{
    if (!override_world(o, w, why))
        return false;
    world_fill_in(w, aspect);
    set_samples(o, w);
    return true;
}

static bool switched(int choice, bool otherwise)
{
    return choice == SWITCH_AUTO ? otherwise : choice == SWITCH_ON;
}

bool options_load_picture(options *o, const watcher *watching, double aspect, world *w,
                          viewpoint_plan *plan, problem *why)
{
    bool is_set_up = o->view.fov > 0 || o->light_count > 0;
    import_options wanted = options_for_import(o, true);
    wanted.watching = watching;
    bool has_own_lights = o->light_count > 0;
    if (!(o->demo ? demo_load(o->demo, wanted, w, why)
                  : world_load(o->files, o->file_count, wanted, w, why)) ||
        !override_world(o, w, why))
        return false;
    w->has_emission = !has_own_lights && (w->has_emission || !w->is_composed);
    if (o->viewpoint != VIEWPOINT_AUTO)
        w->view.fov = 0;
    *plan = viewpoint_plan_for(w, (viewpoint)o->viewpoint, o->view.fov > 0);
    world_stage(w, aspect);
    set_samples(o, w);
    w->is_physical = o->shading == SHADING_AUTO ? w->is_physical : o->shading == SHADING_PHYSICAL;
    picture_look *look = &w->look;
    look->has_ground = switched(o->ground, look->has_ground && (w->is_composed || !is_set_up));
    look->has_sky_shadows = switched(o->sky_shadows, look->has_sky_shadows);
    look->shows_lights = switched(o->shows_lights, look->shows_lights);
    if (o->has_exposure) {
        look->is_exposure_automatic = isnan(o->exposure);
        look->exposure = isnan(o->exposure) ? 0 : o->exposure;
    }
    return true;
}
