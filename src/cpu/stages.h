/* The vector stages that need no worker. cpu_stages, in cpu.h, says what each does. */
#ifndef AFSM_CPU_STAGES_H
#define AFSM_CPU_STAGES_H

#include "cpu/lanes.h"

#define measure_rows SIMD_NAME(measure_rows)
#define fit_grids SIMD_NAME(fit_grids)
#define project_points SIMD_NAME(project_points)
#define resolve_dropped SIMD_NAME(resolve_dropped)
#define scan_plane SIMD_NAME(scan_plane)
#define read_volume SIMD_NAME(read_volume)
#define sum_patch_columns SIMD_NAME(sum_patch_columns)
#define trace_volume_plane SIMD_NAME(trace_volume_plane)
#define snap_pixels SIMD_NAME(snap_pixels)

/* project.c */
bool measure_rows(const afsm_array *array, size_t first, size_t count, aabb64 *bounds);
void fit_grids(cpu_batch *batch);
void project_points(const cpu_batch *batch, uint32_t first, uint32_t count);

/* resolve.c. Writes the outputs of those points in a range whose key is KEY_DROPPED. */
void resolve_dropped(const cpu_batch *batch, uint32_t first, uint32_t count);

/* fog/simd_stages.c */
void scan_plane(const epipolar_volume *volume, uint32_t plane);
void read_volume(const epipolar_volume *volume, const afsm_volume_query_desc *query, size_t first,
                 size_t count);
void trace_volume_plane(const epipolar_volume *volume, const scene_bvh *scene, uint32_t plane);

/* view/snap.c */
bool snap_pixels(const depth_view *view, const bvh_reader *tree, uint32_t first_x, uint32_t first_y,
                 view_sample *samples);

/* patches/simd_stages.c */
void sum_patch_columns(const patch_pair *pair, uint32_t first);

#endif
