/* A view query on a GPU. */
#pragma once

#include "batch.cuh"
#include "core/view/view.h"

namespace afsm_gpu
{

/* images.cu. Checks the surfaces among a view's images, and points those that are on the host at
 * buffers on the device. Inputs are copied there. */
afsm_status place_images(Device &device, depth_view &view, afsm_layers &layers, size_t lights);
/* Copies layers back if they were staged. The caller then has to wait. */
afsm_status return_layers(Device &device, const afsm_view_desc &desc, const afsm_layers &staged);

/* snap.cu. Moves every pixel onto its triangle, surveys the samples, and points `casters` at the
 * survey's space. */
afsm_status snap_view(Device &device, const afsm_scene *scene, const view_job &job,
                      view_sample *samples, scene_bvh &casters);

} // namespace afsm_gpu
