/* The interface between the core and a back end, which does the work on one kind of device. The
 * core has checked every argument before it calls a back end. "Device memory" below is ordinary
 * host memory on the CPU. */
#ifndef AFSM_CORE_CONTEXT_BACKEND_H
#define AFSM_CORE_CONTEXT_BACKEND_H

#include "core/context/context.h"

#ifdef __cplusplus
extern "C" {
#endif

struct triangle_set;
struct instance_tree;
struct patch_pair;
struct plane_tables;
struct view_job;

struct backend {
    uint32_t (*count_devices)(afsm_message *why);
    afsm_status (*describe_device)(uint32_t index, afsm_device_info *info, afsm_message *why);

    /* The core calls `close` after every `open`, even one that failed. */
    afsm_status (*open)(afsm_context *context);
    void (*close)(afsm_context *context);

    /* The functions from here to fit_instances are NULL on the CPU, whose work is done when a call
     * returns, and which reads the core's own buffers. */
    afsm_status (*set_stream)(afsm_context *context, void *stream);
    afsm_status (*synchronize)(afsm_context *context);
    /* Waits for the device, and adds its counters and times to the context's statistics. */
    afsm_status (*collect_stats)(afsm_context *context);
    /* Copies a mesh to the device. `indices` is NULL when only the vertices change. */
    afsm_status (*store_mesh)(afsm_mesh *mesh, const afsm_array *vertices,
                              const afsm_array *indices);
    void (*release_mesh)(afsm_mesh *mesh);
    /* Copies strided rows within the device, or between it and the host. It waits for the copy if
     * either side is on the host. */
    afsm_status (*copy_rows)(afsm_context *context, const afsm_output *to, const afsm_input *from,
                             size_t row_bytes, size_t rows);
    /* Grows the device buffer `to` to the capacity of the host buffer `from`, and queues a copy of
     * `bytes` bytes at `offset`. */
    afsm_status (*upload)(afsm_context *context, buffer *to, const buffer *from, size_t offset,
                          size_t bytes);
    /* Refits every extent and box of the instance tree. Where this is NULL, the core refits those
     * that changed. */
    afsm_status (*fit_instances)(afsm_context *context, const struct instance_tree *tree);

    /* Builds or refits a set's casters and BVH from its placements, and sets its views. */
    afsm_status (*build_bvh)(struct triangle_set *set);
    void (*release_bvh)(struct triangle_set *set);

    /* Prepares the back end for the passes of light->pending. If `fills` is set, it also builds
     * their plane tables in `tables`. After a failure, light->current must still be usable. */
    afsm_status (*prepare_light)(afsm_light *light, struct plane_tables *tables, bool fills);
    void (*release_light)(afsm_light *light); /* may be NULL */

    afsm_status (*query)(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query);
    afsm_status (*query_view)(afsm_scene *scene, const struct view_job *job);

    /* The equivalents of afsm_reserve and afsm_release for device memory. */
    afsm_status (*reserve)(afsm_context *context, buffer *memory, size_t count, size_t item_size);
    void (*release)(afsm_context *context, buffer *memory);

    afsm_status (*build_volume)(afsm_volume *volume, afsm_scene *scene, uint32_t caster_mask);
    afsm_status (*query_volume)(afsm_volume *volume, const afsm_volume_query_desc *query);

    /* Writes the source patch's samples to pair->points, runs `query`, which reads those points and
     * writes pair->masks, and then sums the masks into view factors. */
    afsm_status (*query_patches)(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query,
                                 const struct patch_pair *pair);

    /* Rasterizes the image of IDs, unless the caller supplied it, and counts each ID's pixels. */
    afsm_status (*build_items)(afsm_items *items);
    /* Builds the summed-area tables that count_regions reads. */
    afsm_status (*make_item_tables)(afsm_items *items);
    afsm_status (*count_regions)(afsm_items *items, const afsm_region *regions, uint32_t count,
                                 double *results);

    /* Returns whether the machine has a device of this kind, usable or not. May be NULL. */
    bool (*has_hardware)(void);
};

extern const backend afsm_cpu_backend;
extern const backend afsm_cuda_backend;

/* Returns NULL, and explains why, if `kind` is not a valid afsm_device_kind. */
const backend *afsm_find_backend(afsm_device_kind kind, afsm_message *why);

#ifdef __cplusplus
}
#endif

#endif
