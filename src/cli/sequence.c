#include "cli/sequence.h"
#include "scene/motion.h"
#include "scene/staging.h"

#include <stdlib.h>

#define DEFAULT_FPS 24
#define TURNTABLE_SECONDS 4
#define MOST_FRAMES 1000000
#define WIDEST_NUMBER 9

static double frames_per_second(const options *o)
{
    return o->fps > 0 ? o->fps : DEFAULT_FPS;
}

/* Where a name has its %d or %04d, or NULL unless it has exactly one. Any other % is plain text. */
static const char *find_number(const char *name)
{
    const char *found = NULL;
    for (const char *at = strchr(name, '%'); at; at = strchr(at + 1, '%')) {
        if (at[1 + strspn(at + 1, "0123456789")] != 'd')
            continue;
        if (found)
            return NULL;
        found = at;
    }
    return found;
}

bool sequence_count(const options *o, uint32_t *count, problem *why)
{
    *count = 1;
    if (!wants_sequence(o))
        return o->fps == 0 || FAIL_USAGE(why, "--fps needs --time A:B or --turntable");
    const char *number = find_number(o->output);
    if (!number || strtoul(number + 1, NULL, 10) > WIDEST_NUMBER)
        return FAIL_USAGE(why,
                          "%s: a sequence needs a name with one frame number, such as f%%04d.png",
                          o->output);
    double seconds = o->time_end > 0 ? o->time_end - o->time : TURNTABLE_SECONDS;
    /* The end is left out, so that a loop has no frame twice. The product may be rounded up. */
    double frames = max_d(ceil(seconds * frames_per_second(o) - 1e-6), 1);
    *count = (uint32_t)min_d(frames, MOST_FRAMES);
    return frames <= MOST_FRAMES ||
           FAIL_USAGE(why, "that is %.0f frames, past the limit of %d", frames, MOST_FRAMES);
}

char *sequence_name(const options *o, uint32_t frame)
{
    const char *number = wants_sequence(o) ? find_number(o->output) : NULL;
    if (!number)
        return format_text("%s", o->output);
    return format_text("%.*s%0*u%s", (int)(number - o->output), o->output,
                       (int)strtoul(number + 1, NULL, 10), frame, strchr(number, 'd') + 1);
}

turntable turntable_make(world *w, bool is_files_camera)
{
    /* A mesh file's camera has a direction, but no target. */
    turntable start = {is_files_camera ? aabb64_centre(world_subject_bounds(w)) : w->view.target,
                       .view = w->view};
    const scene_light *light = world_placed_light(w);
    start.placed_light = light ? dvec3_load(light->shape.position) : (dvec3){0};
    w->camera_follows = 0;
    return start;
}

void sequence_advance(const options *o, const turntable *start, uint32_t frame, uint32_t count,
                      world *w)
{
    if (frame > 0 && o->time_end > 0)
        world_set_time(w, o->time + frame / frames_per_second(o));
    if (frame == 0 || !o->wants_turntable)
        return;
    transform turned = spin_at(&(spin){w->up, start->pivot, 360}, (double)frame / count);
    w->view.eye = dvec3_transform(turned.m, start->view.eye);
    w->view.target = dvec3_transform(turned.m, start->view.target);
    w->view.up = transform_direction(&turned, start->view.up);
    scene_light *light = world_placed_light(w);
    if (light)
        dvec3_store(light->shape.position, dvec3_transform(turned.m, start->placed_light));
}
