/* Voxelized shadow volumes, as the back ends see them. */
#ifndef AFSM_CORE_FOG_VOLUME_H
#define AFSM_CORE_FOG_VOLUME_H

#include "core/context/context.h"
#include "geometry/fog/epipolar.h"

struct afsm_volume {
    list_link link;
    afsm_context *context;
    bool is_built;
    epipolar_volume space;
    /* On the device: holds all the arrays that `space` points to. */
    buffer memory;
};

#endif
