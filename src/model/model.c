#include "model/model.h"
#include "base/rows.h"

#include <stdlib.h>

model model_of_mesh(mesh shape, const char *name)
{
    model m = {0};
    *APPEND(m.meshes, m.mesh_count) = shape;
    *APPEND(m.parts, m.part_count) = (part){.to_model = transform_identity()};
    *APPEND(m.object_names, m.object_count) = format_text("%s", name);
    return m;
}

bool model_shines(const model *m)
{
    bool shines = false;
    for (size_t i = 0; i < m->mesh_count; i++)
        shines |= material_shines(&m->meshes[i].look);
    return shines;
}

void model_free(model *m)
{
    for (size_t i = 0; i < m->mesh_count; i++)
        mesh_free(&m->meshes[i]);
    for (size_t i = 0; i < m->object_count; i++)
        free(m->object_names[i]);
    for (size_t i = 0; i < m->texture_count; i++)
        free(m->textures[i].pixels);
    for (size_t i = 0; i < m->light_count; i++)
        scene_light_free(&m->lights[i]);
    free(m->meshes);
    free(m->parts);
    free(m->object_names);
    free(m->textures);
    free(m->lights);
    free(m->listed);
    rig_free(&m->moving);
    free(m->name);
    free(m->source);
    *m = (model){0};
}

void model_offer_camera(model *m, camera view)
{
    problem ignored;
    if (m->view.fov == 0 && is_usable_vector(view.up) && camera_check(&view, &ignored))
        m->view = view;
}

void model_offer_light(model *m, scene_light light)
{
    problem ignored;
    double brightest = dvec3_max_norm(light.color);
    if (!is_usable_vector(light.color) || brightest < DBL_MIN ||
        !scene_light_check(&light, &ignored))
        return;
    light.color = dvec3_scale(dvec3_abs(light.color), 1 / brightest);
    light.intensity *= light.intensity > 0 ? brightest : 1;
    *APPEND(m->lights, m->light_count) = light;
}
