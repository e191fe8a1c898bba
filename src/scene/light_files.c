/* The files that a light names: samples, a mesh, a texture. */
#include "formats/tables.h"
#include "scene/world.h"

#include <stdlib.h>

/* A light has at most 1024 samples, so a larger picture is averaged down to this. */
#define TEXTURE_SIDE 32

static float linear_of(uint8_t srgb)
{
    double value = srgb / 255.0;
    return (float)(value < 0.04045 ? value / 12.92 : pow((value + 0.055) / 1.055, 2.4));
}

static bool read_texture(scene_light *light, problem *why)
{
    image picture;
    if (!image_read(light->texture, &picture, why))
        return false;
    size_t width = min_size((size_t)picture.width, TEXTURE_SIDE);
    size_t height = min_size((size_t)picture.height, TEXTURE_SIDE);
    float counts[TEXTURE_SIDE * TEXTURE_SIDE] = {0};
    free(light->colors);
    light->colors = allocate(width * height, 3 * sizeof(float));
    for (size_t y = 0; y < (size_t)picture.height; y++) {
        for (size_t x = 0; x < (size_t)picture.width; x++) {
            size_t cell =
                y * height / (size_t)picture.height * width + x * width / (size_t)picture.width;
            counts[cell]++;
            for (size_t i = 0; i < 3; i++)
                light->colors[3 * cell + i] +=
                    (linear_of(picture.pixels[4 * (y * (size_t)picture.width + x) + i]) -
                     light->colors[3 * cell + i]) /
                    counts[cell];
        }
    }
    free(picture.pixels);
    light->shape.colors = (afsm_array){.data = light->colors};
    light->shape.colors_width = (uint32_t)width;
    light->shape.colors_height = (uint32_t)height;
    return true;
}

/* The materials' colours count only where they differ: a plain mesh shines white. */
static bool read_mesh(scene_light *light, problem *why)
{
    model m;
    if (!model_import(light->file, (import_options){.keeps_axes = light->keeps_axes}, &m, why))
        return false;
    dvec3 *corners = NULL;
    fvec3 *colors = NULL;
    size_t count = 0;
    bool is_plain = true;
    for (const part *p = m.parts; p < m.parts + m.part_count; p++) {
        const mesh *shape = &m.meshes[p->mesh];
        is_plain &= dvec3_max_norm(dvec3_sub(shape->look.color, material_default().color)) == 0;
        for (size_t i = 0; i < 3 * shape->triangle_count; i++) {
            colors = grow_array(colors, count, sizeof *colors);
            colors[count] = fvec3_round(dvec3_abs(shape->look.color));
            *APPEND(corners, count) = dvec3_transform(
                p->to_model.m, mesh_position(shape, shape->triangles[i / 3][i % 3]));
        }
    }
    light->keeps_axes = m.keeps_axes;
    model_free(&m);
    light->samples = (number_table){corners, count, AFSM_FORMAT_FLOAT64};
    light->colors = (float *)colors;
    light->shape.colors.data = is_plain ? NULL : colors;
    light->shape.mesh = light->mesh = allocate(1, sizeof *light->mesh);
    *light->mesh = (afsm_mesh_desc){sizeof *light->mesh, table_array(&light->samples), count,
                                    .triangle_count = count / 3};
    return true;
}

bool scene_light_read_file(scene_light *light, problem *why)
{
    if (light->texture && light->file)
        return FAIL(why, "a %s light takes no texture", scene_light_shape_name(light->shape.shape));
    if (!light->file)
        return !light->texture || read_texture(light, why);
    if (light->shape.shape == AFSM_LIGHT_MESH)
        return read_mesh(light, why);
    table_request request = {light->file,
                             scene_light_is_infinite(light) ? TABLE_DIRECTIONS : TABLE_POINTS, 0,
                             light->keeps_axes};
    light->keeps_axes &= !has_any_extension(light->file, ".npy .csv .tsv .txt .xyz");
    if (!table_read(&request, &light->samples, why))
        return false;
    if (light->samples.rows == 0 || light->samples.rows > AFSM_MAX_SAMPLES)
        return FAIL(why, "%s: has %zu samples; a light takes 1 to %u", light->file,
                    light->samples.rows, AFSM_MAX_SAMPLES);
    light->shape.samples = table_array(&light->samples);
    light->shape.sample_count = (uint32_t)light->samples.rows;
    return true;
}
