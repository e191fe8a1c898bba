/* Regions leave out the back faces of a shell that the points and the light are outside of. Any
 * strategy that finds a point in the plane of one of its casters has to say so: that caster does
 * not block the point, so the back faces may. See shell_can_be_culled. */
#ifndef AFSM_CPU_BVH_BACK_FACES_H
#define AFSM_CPU_BVH_BACK_FACES_H

#include "cpu/worker.h"
#include "geometry/regions/region.h"

/* Those of some lanes whose shells lose their back faces. */
static inline uint32_t in_culled_shells(worker *w, const uint32_t *shells, uint32_t lanes)
{
    back_face_culling *culling = &w->culling;
    const aabb64 *bounds = w->frame->scene->shell_bounds.data;
    uint32_t culled = 0;
    while (lanes) {
        uint32_t lane = take_bit(&lanes);
        if (shells[lane] != culling->last_shell) {
            culling->last_shell = shells[lane];
            culling->is_last_culled = shells[lane] != NO_SHELL &&
                                      shell_can_be_culled(bounds[shells[lane]], w->bounds,
                                                          &w->frame->space, w->frame->tree.space);
        }
        culled |= (uint32_t)culling->is_last_culled << lane;
    }
    return culled;
}

AFSM_RARE void note_point_in_plane(worker *w, const bvh_leaf *leaf, uint32_t lane)
{
    w->culling.needs_back_faces |= in_culled_shells(w, leaf->shell, 1U << lane) != 0;
}

#endif
