#include "model/scene_light.h"
#include "base/rows.h"
#include "support/numbers.h"

#include <stdlib.h>

#define THREE_AXES "x,y,z,ux,uy,uz,vx,vy,vz,wx,wy,wz"
#define TWO_AXES "x,y,z,ux,uy,uz,vx,vy,vz"

static const struct {
    const char *name;
    const char *form;
    size_t least, most; /* numbers; none for a file */
} shapes[] = {
    [AFSM_LIGHT_POINT] = {"point", "x,y,z", 3, 3},
    [AFSM_LIGHT_SPHERE] = {"sphere", "x,y,z,r", 4, 4},
    [AFSM_LIGHT_ELLIPSOID] = {"ellipsoid", THREE_AXES, 12, 12},
    [AFSM_LIGHT_BOX] = {"box", THREE_AXES, 12, 12},
    [AFSM_LIGHT_RECT] = {"rect", TWO_AXES, 9, 9},
    [AFSM_LIGHT_DISK] = {"disk", TWO_AXES, 9, 9},
    [AFSM_LIGHT_SUN] = {"sun", "dx,dy,dz[,degrees]", 3, 4},
    [AFSM_LIGHT_SAMPLES] = {"samples", "FILE", 0, 0},
    [AFSM_LIGHT_MESH] = {"mesh", "FILE", 0, 0},
    [AFSM_LIGHT_DIRECTIONS] = {"directions", "FILE", 0, 0},
    [AFSM_LIGHT_GLOBE] = {"globe", "x,y,z,r", 4, 4},
};

scene_light scene_light_make(afsm_light_shape shape)
{
    scene_light light = {afsm_light_desc_default(), {1, 1, 1}, .intensity = -1};
    light.shape.shape = shape;
    light.shape.angular_diameter = DEFAULT_SUN_DEGREES;
    return light;
}

scene_light scene_light_copy(const scene_light *light)
{
    scene_light copy = *light;
    const afsm_light_desc *shape = &light->shape;
    copy.file = light->file ? format_text("%s", light->file) : NULL;
    copy.texture = light->texture ? format_text("%s", light->texture) : NULL;
    copy.sky = sky_map_share(&light->sky);
    size_t rows = light->samples.rows;
    if (light->samples.data)
        copy.samples.data = copy_array(
            light->samples.data, rows,
            light->samples.format == AFSM_FORMAT_FLOAT64 ? sizeof(dvec3) : sizeof(fvec3));
    size_t texels = (size_t)shape->colors_width * shape->colors_height;
    if (light->colors)
        copy.colors = copy_array(light->colors, texels ? texels : rows, sizeof(fvec3));
    copy.shape.samples.data = shape->samples.data ? copy.samples.data : NULL;
    copy.shape.colors.data = shape->colors.data ? copy.colors : NULL;
    if (light->mesh)
        scene_light_use_corners(&copy, shape->colors.data);
    return copy;
}

void scene_light_free(scene_light *light)
{
    free(light->file);
    free(light->texture);
    free(light->samples.data);
    free(light->mesh);
    free(light->colors);
    sky_map_free(&light->sky);
    *light = (scene_light){0};
}

void scene_light_set_picture(scene_light *light, linear_image picture)
{
    free(light->colors);
    light->colors = picture.pixels;
    light->shape.colors = (afsm_array){.data = picture.pixels};
    light->shape.colors_width = (uint32_t)picture.width;
    light->shape.colors_height = (uint32_t)picture.height;
}

void scene_light_raise_sky(scene_light *light, dvec3 up)
{
    if (!light->is_sky)
        return;
    uint32_t count = light->shape.sample_count ? light->shape.sample_count : DEFAULT_SAMPLES;
    light->samples = (number_table){reallocate(light->samples.data, count, sizeof(dvec3)), count,
                                    AFSM_FORMAT_FLOAT64};
    light->colors = reallocate(light->colors, count, sizeof(fvec3));
    sky_sample(&light->sky, up, 0, count, light->samples.data, (fvec3 *)light->colors);
    light->shape.samples = table_array(&light->samples);
    light->shape.colors.data = light->file ? light->colors : NULL;
}

const char *scene_light_shape_name(afsm_light_shape shape)
{
    return (size_t)shape < COUNT_OF(shapes) ? shapes[shape].name : NULL;
}

const char *scene_light_name(const scene_light *light)
{
    return light->is_sky ? (light->sky.is_whole ? "ambient" : "sky")
                         : scene_light_shape_name(light->shape.shape);
}

bool scene_light_make_named(const char *name, size_t length, scene_light *light, problem *why)
{
    char known[128] = "";
    for (size_t i = 0; i < COUNT_OF(shapes) + 2; i++) {
        bool is_sky = i >= COUNT_OF(shapes);
        *light = scene_light_make(is_sky ? AFSM_LIGHT_DIRECTIONS : (afsm_light_shape)i);
        light->is_sky = is_sky;
        light->sky.is_whole = i > COUNT_OF(shapes);
        const char *own = scene_light_name(light);
        if (strlen(own) == length && strncmp(own, name, length) == 0)
            return true;
        (void)snprintf(known + strlen(known), sizeof known - strlen(known), i ? ", %s" : "%s", own);
    }
    return FAIL(why, "unknown light '%.*s'; the shapes are %s", (int)length, name, known);
}

int scene_light_axis_count(afsm_light_shape shape)
{
    return shapes[shape].most >= 9 ? (int)shapes[shape].most / 3 - 1 : 0;
}

bool scene_light_check(const scene_light *light, problem *why)
{
    const afsm_light_desc *shape = &light->shape;
    const double *vectors[] = {shape->position, shape->direction, shape->axes[0], shape->axes[1],
                               shape->axes[2]};
    for (size_t i = 0; i < COUNT_OF(vectors); i++)
        if (!is_usable_vector(dvec3_load(vectors[i])) || shape->radius > AFSM_MAX_COORDINATE)
            return FAIL(why, "the light's numbers must be within %g", AFSM_MAX_COORDINATE);
    const spot_cone *cone = &light->cone;
    if (cone->outer != 0 &&
        !(cone->inner >= 0 && cone->inner <= cone->outer && cone->outer <= 180 &&
          is_usable_vector(cone->direction) && dvec3_max_norm(cone->direction) > 0))
        return FAIL(why, "a cone needs a direction, and 0 <= inner <= outer <= 180 degrees");
    if (shape->radius < 0)
        return FAIL(why, "the radius is negative");
    if (shape->shape == AFSM_LIGHT_SUN && dvec3_max_norm(dvec3_load(shape->direction)) == 0)
        return FAIL(why, "the direction towards the sun is zero");
    if (shape->angular_diameter < 0 || shape->angular_diameter > AFSM_MAX_SUN_DEGREES)
        return FAIL(why, "the sun's angular diameter must be from 0 to %d degrees",
                    AFSM_MAX_SUN_DEGREES);
    return true;
}

/* Three numbers after the centre are half-axes along x, y and z. */
static bool parse_aligned(const char *text, afsm_light_desc *shape)
{
    problem ignored;
    double numbers[6];
    if (scene_light_axis_count(shape->shape) != 3 ||
        !parse_numbers(text, numbers, 6, 6, "", &ignored))
        return false;
    for (int i = 0; i < 3; i++) {
        shape->position[i] = numbers[i];
        shape->axes[i][i] = numbers[3 + i];
    }
    return true;
}

bool scene_light_parse(const char *text, scene_light *light, problem *why)
{
    size_t length = strcspn(text, ":");
    if (!scene_light_make_named(text, length, light, why))
        return false;
    afsm_light_desc *shape = &light->shape;
    afsm_light_shape kind = shape->shape;
    if (light->is_sky && !text[length])
        return true;
    if (light->sky.is_whole)
        return FAIL(why, "an ambient light takes no numbers and no file");
    const char *values = text + length + (text[length] == ':');
    if (shapes[kind].most == 0) {
        if (!*values)
            return FAIL(why, "expected %s:%s", scene_light_name(light), shapes[kind].form);
        light->file = format_text("%s", values);
        return true;
    }
    if (parse_aligned(values, shape))
        return scene_light_check(light, why);
    double numbers[12] = {[3] = DEFAULT_SUN_DEGREES};
    if (!parse_numbers(values, numbers, shapes[kind].least, shapes[kind].most, shapes[kind].form,
                       why))
        return false;
    memcpy(kind == AFSM_LIGHT_SUN ? shape->direction : shape->position, numbers,
           sizeof shape->position);
    memcpy(shape->axes, numbers + 3, (size_t)scene_light_axis_count(kind) * sizeof shape->axes[0]);
    if (shape_has_radius(kind))
        shape->radius = numbers[3];
    if (kind == AFSM_LIGHT_SUN)
        shape->angular_diameter = numbers[3];
    return scene_light_check(light, why);
}

afsm_light_desc scene_light_at(const scene_light *light, double seconds, dvec3 origin)
{
    afsm_light_desc shape = light->shape;
    if (light->is_sky)
        shape.sample_count = (uint32_t)light->samples.rows;
    transform moved = spin_at(&light->motion, seconds);
    dvec3_store(shape.position,
                dvec3_sub(dvec3_transform(moved.m, dvec3_load(shape.position)), origin));
    dvec3_store(shape.direction, transform_direction(&moved, dvec3_load(shape.direction)));
    for (int i = 0; i < 3; i++)
        dvec3_store(shape.axes[i], transform_direction(&moved, dvec3_load(shape.axes[i])));
    return shape;
}
