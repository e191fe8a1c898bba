/* The files that a light names: samples, a mesh, a texture. */
#include "formats/tables.h"
#include "scene/world.h"

#include <stdlib.h>

static bool read_texture(scene_light *light, problem *why)
{
    image picture;
    if (!image_read(light->texture, &picture, why))
        return false;
    linear_image texels = linear_image_of(&picture);
    free(picture.pixels);
    linear_image_shrink(&texels, min_size((size_t)texels.width, TEXTURE_SIDE),
                        min_size((size_t)texels.height, TEXTURE_SIDE));
    scene_light_set_picture(light, texels);
    return true;
}

void scene_light_use_corners(scene_light *light, bool has_colors)
{
    size_t count = light->samples.rows;
    light->shape.colors.data = has_colors ? light->colors : NULL;
    light->shape.mesh = light->mesh = allocate(1, sizeof *light->mesh);
    *light->mesh = (afsm_mesh_desc){sizeof *light->mesh, table_array(&light->samples), count,
                                    .triangle_count = count / 3};
}

double scene_light_mesh_area(const scene_light *light)
{
    double area = 0;
    const dvec3 *corners = light->samples.data;
    for (const dvec3 *c = corners; c < corners + light->samples.rows; c += 3)
        area += dvec3_length(dvec3_cross(dvec3_sub(c[1], c[0]), dvec3_sub(c[2], c[0]))) / 2;
    return area;
}

/* The materials' colours count only where they differ: a plain mesh shines white. */
static bool read_mesh(scene_light *light, problem *why)
{
    model m;
    if (!model_import(light->file,
                      (import_options){
                          .keeps_axes = light->keeps_axes, .is_opaque = true, .clear = CLEAR_NONE},
                      &m, why))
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
    scene_light_use_corners(light, !is_plain);
    return true;
}

bool scene_light_read_file(scene_light *light, problem *why)
{
    if (light->texture && (light->file || light->is_sky))
        return FAIL(why, "a %s light takes no texture", scene_light_name(light));
    if (light->is_sky)
        return !light->file || sky_map_read(light->file, &light->sky, why);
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
