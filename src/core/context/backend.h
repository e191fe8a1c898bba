/* What a device has to do. The core has checked every argument before it calls here. */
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

    /* `close` follows every `open`, even one that failed. */
    afsm_status (*open)(afsm_context *context);
    void (*close)(afsm_context *context);

    /* This group is NULL on the CPU, whose work is done when a call returns, and which
     * reads the core's own copy of a mesh. `indices` is NULL when only the vertices change. */
    afsm_status (*set_stream)(afsm_context *context, void *stream);
    afsm_status (*synchronize)(afsm_context *context);
    afsm_status (*collect_stats)(afsm_context *context);
    afsm_status (*store_mesh)(afsm_mesh *mesh, const afsm_array *vertices,
                              const afsm_array *indices);
    void (*release_mesh)(afsm_mesh *mesh);
    afsm_status (*copy_rows)(afsm_context *context, const afsm_output *to, const afsm_input *from,
                             size_t row_bytes, size_t rows);
    /* Makes `to` as large as `from`, and copies some of its bytes without waiting. */
    afsm_status (*upload)(afsm_context *context, buffer *to, const buffer *from, size_t offset,
                          size_t bytes);
    /* Fits every extent and box of the tree. Without this, the core fits those that changed. */
    afsm_status (*fit_instances)(afsm_context *context, const struct instance_tree *tree);

    /* Builds or refits a set's casters and BVH from its placements, and sets its views. */
    afsm_status (*build_bvh)(struct triangle_set *set);
    void (*release_bvh)(struct triangle_set *set);

    /* Gets ready for the light's pending passes, and with `fills` builds their tables. On failure
     * its current ones must still work. */
    afsm_status (*prepare_light)(afsm_light *light, struct plane_tables *tables, bool fills);
    void (*release_light)(afsm_light *light); /* may be NULL */

    afsm_status (*query)(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query);
    afsm_status (*query_view)(afsm_scene *scene, const struct view_job *job);

    /* afsm_reserve and afsm_release, in the memory that the device works in. */
    afsm_status (*reserve)(afsm_context *context, buffer *memory, size_t count, size_t item_size);
    void (*release)(afsm_context *context, buffer *memory);

    afsm_status (*build_volume)(afsm_volume *volume, afsm_scene *scene, uint32_t caster_mask);
    afsm_status (*query_volume)(afsm_volume *volume, const afsm_volume_query_desc *query);

    /* Places the pair's points, runs the query, which has them and its masks, and sums up. */
    afsm_status (*query_patches)(afsm_scene *scene, afsm_light *light, const afsm_query_desc *query,
                                 const struct patch_pair *pair);

    /* Draws the IDs if the view has faces, and counts them. */
    afsm_status (*build_items)(afsm_items *items);
    afsm_status (*make_item_tables)(afsm_items *items);
    afsm_status (*count_regions)(afsm_items *items, const afsm_region *regions, uint32_t count,
                                 double *results);

    /* Whether the machine has such a device, be it usable or not. May be NULL. */
    bool (*has_hardware)(void);
};

extern const backend afsm_cpu_backend;
extern const backend afsm_cuda_backend;

/* NULL, with the reason, for what is not a kind of device. */
const backend *afsm_find_backend(afsm_device_kind kind, afsm_message *why);

#ifdef __cplusplus
}
#endif

#endif
