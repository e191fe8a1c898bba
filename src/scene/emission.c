/* Makes lights of the meshes whose materials shine. */
#include "scene/world.h"

#include <stdlib.h>

/* Each light takes a query, so more shining pieces than this share lights. */
#define MOST_EMISSIVE_LIGHTS 8
/* A triangle's colour is the mean of this many squared places in its texture. */
#define TEXTURE_STEPS 6

static size_t wrapped(double coordinate, int size, texture_wrap wrap)
{
    double share = wrap == WRAP_REPEAT   ? coordinate - floor(coordinate)
                   : wrap == WRAP_MIRROR ? fabs(remainder(coordinate, 2))
                                         : coordinate;
    return (size_t)fmin(fmax(share * size, 0), size - 1);
}

static dvec3 mean_emission(const model *owner, const mesh *m, const uint32_t *corners)
{
    const material *look = &m->look;
    if (!look->has_glow_texture)
        return look->emission;
    const image *picture = &owner->textures[look->glow.image];
    dvec3 sum = {0};
    for (int i = 0; i < TEXTURE_STEPS * TEXTURE_STEPS; i++) {
        double reach = sqrt((i + 0.5) / (TEXTURE_STEPS * TEXTURE_STEPS));
        double across = (i % TEXTURE_STEPS + 0.5) / TEXTURE_STEPS;
        size_t texel[2];
        for (int axis = 0; axis < 2; axis++)
            texel[axis] = wrapped((1 - reach) * m->uvs[corners[0]][axis] +
                                      reach * (1 - across) * m->uvs[corners[1]][axis] +
                                      reach * across * m->uvs[corners[2]][axis],
                                  axis ? picture->height : picture->width, look->glow.wraps[axis]);
        const uint8_t *rgb = picture->pixels + 4 * (texel[1] * (size_t)picture->width + texel[0]);
        sum = dvec3_add(sum, dvec3_make(look->emission.x * srgb_decode(rgb[0] / 255.0),
                                        look->emission.y * srgb_decode(rgb[1] / 255.0),
                                        look->emission.z * srgb_decode(rgb[2] / 255.0)));
    }
    return dvec3_scale(sum, 1.0 / (TEXTURE_STEPS * TEXTURE_STEPS));
}

/* Adds the triangles that are not black. */
static void add_piece(const world *w, const piece *p, scene_light *light)
{
    dvec3 *corners = light->samples.data;
    fvec3 *colors = (fvec3 *)light->colors;
    for (size_t i = 0; i < p->mesh->triangle_count; i++) {
        dvec3 color = mean_emission(&w->models[p->instance->model], p->mesh, p->mesh->triangles[i]);
        dvec3 own[3];
        for (int k = 0; k < 3; k++)
            own[k] =
                dvec3_transform(p->to_world.m, mesh_position(p->mesh, p->mesh->triangles[i][k]));
        double area =
            dvec3_length(dvec3_cross(dvec3_sub(own[1], own[0]), dvec3_sub(own[2], own[0]))) / 2;
        for (int k = 0; k < 3 && area * dvec3_max_norm(color) > 0; k++) {
            colors = grow_array(colors, light->samples.rows, sizeof *colors);
            colors[light->samples.rows] = fvec3_round(color);
            *APPEND(corners, light->samples.rows) = own[k];
        }
    }
    light->samples.data = corners;
    light->colors = (float *)colors;
}

static bool shines(const piece *p)
{
    return !p->instance->has_look && material_shines(&p->mesh->look);
}

/* The index of the first such light from `index` on, or else the number of lights. */
static size_t next_emissive(const world *w, size_t index)
{
    while (index < w->light_count && !w->lights[index].is_emissive)
        index++;
    return index;
}

/* New lights take the places of earlier ones, so that the other lights keep their numbers. */
bool world_add_emissive_lights(world *w)
{
    size_t count = 0;
    piece *pieces = world_pieces(w, &count);
    size_t shining = 0;
    for (size_t i = 0; i < count; i++)
        shining += shines(&pieces[i]);
    scene_light lights[MOST_EMISSIVE_LIGHTS];
    for (size_t i = 0; i < COUNT_OF(lights); i++) {
        lights[i] = scene_light_make(AFSM_LIGHT_MESH);
        lights[i].samples.format = AFSM_FORMAT_FLOAT64;
        lights[i].is_emissive = true;
    }
    bool has_lamp = false;
    for (size_t i = 0, seen = 0; i < count; i++) {
        if (!shines(&pieces[i]))
            continue;
        add_piece(w, &pieces[i], &lights[seen++ * COUNT_OF(lights) / shining]);
        has_lamp |= !pieces[i].mesh->look.has_glow_texture;
    }
    free(pieces);
    size_t place = next_emissive(w, 0);
    for (scene_light *light = lights; light < lights + COUNT_OF(lights); light++) {
        if (light->samples.rows == 0)
            continue;
        scene_light_use_corners(light, true);
        /* The colours are radiances, and a mesh that shines from both sides shows half of its area.
         */
        light->intensity = scene_light_mesh_area(light) / (2 * M_PI);
        if (place == w->light_count)
            (void)APPEND(w->lights, w->light_count);
        light->shape.sample_count = w->lights[place].shape.sample_count;
        scene_light_free(&w->lights[place]);
        w->lights[place] = *light;
        place = next_emissive(w, place + 1);
    }
    for (; place < w->light_count; place = next_emissive(w, place))
        world_remove_light(w, place);
    return has_lamp;
}

void world_update_emissive_lights(world *w)
{
    if (w->has_emission && w->is_staged)
        world_add_emissive_lights(w);
}
