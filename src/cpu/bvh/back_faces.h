/* Regions leave out the back faces of a closed component that the points and the light are outside
 * of. Any strategy that finds a point in the plane of one of its casters has to say so: that caster
 * does not block the point, so the back faces may. See component_can_be_culled. */
#ifndef AFSM_CPU_BVH_BACK_FACES_H
#define AFSM_CPU_BVH_BACK_FACES_H

#include "cpu/worker.h"
#include "geometry/regions/region.h"

/* Those of some lanes whose closed components lose their back faces. */
static inline uint32_t in_culled_components(worker *w, const uint32_t *components, uint32_t lanes)
{
    back_face_culling *culling = &w->culling;
    const aabb64 *bounds = w->batch->scene->component_bounds.data;
    uint32_t culled = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        if (components[lane] != culling->last_component) {
            culling->last_component = components[lane];
            culling->is_last_culled =
                components[lane] != NO_COMPONENT &&
                component_can_be_culled(bounds[components[lane]], w->bounds, &w->batch->space,
                                        w->batch->tree.space);
        }
        culled |= (uint32_t)culling->is_last_culled << lane;
    }
    return culled;
}

AFSM_RARE void note_point_in_plane(worker *w, const bvh_leaf *leaf, uint32_t lane)
{
    w->culling.needs_back_faces |= in_culled_components(w, leaf->component, 1U << lane) != 0;
}

#endif
