#include "formats/leftovers.h"

#define SAMPLED_CORNERS 4096U
#define USUAL_ASPECT (16.0 / 9)
#define LEAST_SHARE_IN_VIEW 0.5
/* Of the picture's height. */
#define LEAST_APPARENT_SIZE 0.05

/* Exporters swap and flip axes, and scale by the unit. So a place is known by the ratios of its
 * middle and smallest coordinate to its largest. */
static bool is_at(dvec3 place, double largest, double middle, double smallest)
{
    place = dvec3_abs(place);
    double high = dvec3_max_norm(place);
    double low = min_d(min_d(place.x, place.y), place.z);
    return high > 0 && fabs(low / high - smallest / largest) < 1e-3 &&
           fabs((place.x + place.y + place.z - high - low) / high - middle / largest) < 1e-3;
}

static bool frames_model(const model *m)
{
    const camera_frame frame = camera_frame_make(&m->view, dvec3_make(0, 1, 0), USUAL_ASPECT);
    size_t total = 0;
    for (const part *p = m->parts; p < m->parts + m->part_count; p++)
        total += 3 * m->meshes[p->mesh].triangle_count;
    size_t step = total / SAMPLED_CORNERS + 1;
    size_t in_view = 0;
    aabb64 picture = aabb64_empty();
    size_t at = 0;
    for (const part *p = m->parts; p < m->parts + m->part_count; p++) {
        const mesh *shape = &m->meshes[p->mesh];
        for (; at < 3 * shape->triangle_count; at += step) {
            dvec3 offset =
                dvec3_sub(dvec3_transform(p->to_model.m,
                                          mesh_position(shape, shape->triangles[at / 3][at % 3])),
                          m->view.eye);
            double depth = dvec3_dot(offset, frame.forward);
            dvec3 seen =
                dvec3_make(dvec3_dot(offset, frame.right) / dvec3_dot(frame.right, frame.right),
                           dvec3_dot(offset, frame.up) / dvec3_dot(frame.up, frame.up), 0);
            if (!(dvec3_max_norm(seen) < depth))
                continue;
            in_view += step;
            picture = aabb64_grow(picture, dvec3_scale(seen, 1 / depth));
        }
        at -= 3 * shape->triangle_count;
    }
    return (double)in_view > LEAST_SHARE_IN_VIEW * (double)total &&
           dvec3_max_norm(aabb64_half(picture)) > LEAST_APPARENT_SIZE;
}

void drop_leftover_camera(model *m)
{
    /* Where it stands from Blender 2.80 on, and before that. */
    bool is_unmoved = is_at(m->view.eye, 7.35889, 6.92579, 4.95831) ||
                      is_at(m->view.eye, 7.48113, 6.50764, 5.34367);
    if (m->view.fov == 0 || !is_unmoved || frames_model(m))
        return;
    tell("note: %s: its camera is the one that Blender starts with, and does not show the model; "
         "afsm places another",
         m->source);
    m->view = (camera){0};
    if (m->light_count == 1 &&
        is_at(dvec3_load(m->lights->shape.position), 5.90386, 4.07625, 1.00545))
        scene_light_free(&m->lights[--m->light_count]);
}
