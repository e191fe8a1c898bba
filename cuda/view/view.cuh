/* The steps of a view query that view.cu calls in other files. */
#pragma once

#include "batch.cuh"
#include "core/view/view.h"

namespace afsm_gpu
{

/* images.cu. Checks the images that are CUDA surfaces, and redirects those on the host to buffers
 * on the device. Inputs are copied there. */
afsm_status place_images(Device &device, depth_view &view, afsm_layers &layers, size_t lights);
/* Queues the copy of staged layers back to the host. The caller must then wait for the stream. */
afsm_status return_layers(Device &device, const afsm_view_desc &desc, const afsm_layers &staged);

/* snap.cu. Snaps every pixel onto its triangle, and then calls survey_points on the samples, which
 * may change the space of `casters`. */
afsm_status snap_view(Device &device, const afsm_scene *scene, const view_job &job,
                      view_sample *samples, scene_bvh &casters);

} // namespace afsm_gpu
