/* Builds the forest's trees of boxes, on the host. */
#ifndef AFSM_CORE_BOX_TREE_H
#define AFSM_CORE_BOX_TREE_H

#include "core/context.h"
#include "geometry/forest/forest.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Memory that the host fills and the device reads. On the CPU the second is not used. */
typedef struct twin_buffer {
    buffer host, device;
} twin_buffer;

/* Copies the host's first `bytes`, and says where the device finds them. */
afsm_status afsm_mirror(afsm_context *context, twin_buffer *memory, size_t bytes,
                        const void **place);
void afsm_release_twin(afsm_context *context, twin_buffer *memory);

typedef struct built_tree {
    box_tree view;
    twin_buffer nodes, leaves;
    aabb64 bounds;
} built_tree;

/* There is at least one triangle, or one box. */
afsm_status afsm_build_mesh_tree(afsm_context *context, built_tree *tree, const dvec3 *vertices,
                                 const uint32_t *indices, uint32_t triangle_count);
afsm_status afsm_build_top_tree(afsm_context *context, built_tree *tree, const aabb64 *boxes,
                                uint32_t count);
void afsm_release_tree(afsm_context *context, built_tree *tree);

#ifdef __cplusplus
}
#endif

#endif
