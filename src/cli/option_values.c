#include "cli/option_values.h"
#include "support/numbers.h"
#include <stdlib.h>

#define DEFAULT_GRID 32U

static void *member(const option *self, options *o)
{
    return (char *)o + self->offset;
}

bool take_switch(const option *self, const char *text, options *o, problem *why)
{
    *(bool *)member(self, o) = true;
    return !text || FAIL(why, "takes no value");
}

bool take_text(const option *self, const char *text, options *o, problem *why)
{
    *(const char **)member(self, o) = text;
    return *text || FAIL(why, "is empty");
}

bool take_count(const option *self, const char *text, options *o, problem *why)
{
    return parse_integer(text, 1, self->most, member(self, o), why);
}

bool take_index(const option *self, const char *text, options *o, problem *why)
{
    return parse_integer(text, 0, self->most, member(self, o), why);
}

bool take_camera(const option *self, const char *text, options *o, problem *why)
{
    return camera_parse(text, member(self, o), why);
}

bool take_light(const option *self, const char *text, options *o, problem *why)
{
    (void)self;
    return scene_light_parse(text, APPEND(o->lights, o->light_count), why);
}

bool take_amount(const option *self, const char *text, options *o, problem *why)
{
    double *amount = member(self, o);
    return parse_numbers(text, amount, 1, 1, "one number", why) &&
           ((*amount >= 0 && *amount <= 1e9) || FAIL(why, "must be from 0 to 1e9"));
}

bool take_times(const option *self, const char *text, options *o, problem *why)
{
    const char *colon = strchr(text, ':');
    char *start = format_text("%.*s", (int)strcspn(text, ":"), text);
    o->time_end = 0;
    bool is_taken = take_amount(self, start, o, why) &&
                    (!colon || parse_numbers(colon + 1, &o->time_end, 1, 1, self->value, why));
    free(start);
    return is_taken && (!colon || (o->time_end > o->time && o->time_end <= 1e9) ||
                        FAIL(why, "the end must be after the start, and at most 1e9"));
}

bool take_length(const option *self, const char *text, options *o, problem *why)
{
    double *length = member(self, o);
    return parse_numbers(text, length, 1, 1, "one number", why) &&
           (fabs(*length) <= AFSM_MAX_COORDINATE ||
            FAIL(why, "must be within %g", AFSM_MAX_COORDINATE));
}

bool take_distance(const option *self, const char *text, options *o, problem *why)
{
    return take_length(self, text, o, why) &&
           (*(double *)member(self, o) > 0 || FAIL(why, "must be above 0"));
}

bool take_exposure(const option *self, const char *text, options *o, problem *why)
{
    o->has_exposure = true;
    o->exposure = NAN;
    return strcmp(text, "auto") == 0 ||
           (parse_numbers(text, &o->exposure, 1, 1, self->value, why) &&
            (fabs(o->exposure) <= MOST_STOPS || FAIL(why, "must be within %d stops", MOST_STOPS)));
}

bool take_texture(const option *self, const char *text, options *o, problem *why)
{
    (void)self;
    if (o->light_count == 0)
        return FAIL(why, "must follow a --light");
    free(o->lights[o->light_count - 1].texture);
    o->lights[o->light_count - 1].texture = format_text("%s", text);
    return true;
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

bool take_up(const option *self, const char *text, options *o, problem *why)
{
    int choice = 0;
    bool is_known = choose(self, text, &choice, why);
    o->up = dvec3_make(0, choice == 0, choice == 1);
    return is_known;
}

bool take_choice(const option *self, const char *text, options *o, problem *why)
{
    return choose(self, text, member(self, o), why);
}

bool take_device(const option *self, const char *text, options *o, problem *why)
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

bool take_size(const option *self, const char *text, options *o, problem *why)
{
    uint32_t sides[2] = {0};
    bool is_read = take_sides(self, text, sides, 2, why);
    o->width = sides[0];
    o->height = sides[1];
    return is_read;
}

bool take_voxels(const option *self, const char *text, options *o, problem *why)
{
    return take_sides(self, text, o->voxels, 3, why);
}

bool take_patch(const option *self, const char *text, options *o, problem *why)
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

bool take_region(const option *self, const char *text, options *o, problem *why)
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

bool take_cull(const option *self, const char *text, options *o, problem *why)
{
    o->has_cull = true;
    return parse_integer(text, 0, self->most, &o->least_pixels, why);
}
