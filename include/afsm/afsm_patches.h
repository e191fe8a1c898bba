/** @file
 * Visibility and view factors between two parallelograms.
 *
 * @defgroup patches Patches
 * Visibility between two patches (Eisemann and Decoret 2007): which rays between their samples are
 * unblocked? The contract of `afsm.h` decides each ray, so the bits are the same on every device.
 */
#ifndef AFSM_PATCHES_H
#define AFSM_PATCHES_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

/** @addtogroup patches
 * @{ */

/** The most cells along each side of a patch. */
#define AFSM_MAX_PATCH_GRID 128U

/** A rectangle, or any parallelogram, divided into `grid` by `grid` cells with a sample at the
 * centre of each. It faces along the cross product `u x v`, which matters for view factors only.
 *
 * A surface that a sample lies on does not block it, to within the rounding of floats. Far from the
 * origin, where that rounding would be coarser than 1/4096 of a cell, the tolerance is that share
 * of a cell instead. */
typedef struct afsm_patch {
    double centre[3];  /**< The position of the patch's centre. */
    double u[3], v[3]; /**< The half-axes, from the centre to two sides; not zero or parallel. */
    uint32_t grid;     /**< The cells along each side, up to AFSM_MAX_PATCH_GRID; 0 means 32. */
    uint32_t reserved; /**< Must be 0. */
} afsm_patch;

/** Computes where one of a patch's samples lies. That is `centre + s(column) u + s(row) v`, where
 * `s(i) = (2i + 1) / grid - 1`. It does nothing if either pointer is NULL.
 * @param patch The patch.
 * @param sample The sample's index, `column + grid * row`.
 * @param position Receives the sample's x, y and z. */
AFSM_API void afsm_patch_sample(const afsm_patch *patch, uint32_t sample, double position[3]);

/** The results of afsm_query_patches() for the pair as a whole. */
typedef struct afsm_patch_totals {
    uint64_t unblocked_rays; /**< The number of pairs of samples that see each other. */
    double visible_fraction; /**< Their share of all pairs, whichever way the patches face. */
    /** The share of the diffuse light leaving the front of `from` that reaches that of `to`. */
    double view_factor;
    double reverse_view_factor; /**< The view factor from `to` to `from`. */
} afsm_patch_totals;

/** The patches and outputs of afsm_query_patches(). Set at least one output. */
typedef struct afsm_patches_desc {
    size_t struct_size;  /**< Set by afsm_patches_desc_default(). */
    afsm_patch from, to; /**< The two patches. Their grids may differ. */

    /** Output: a row for each sample of `from`, with a bit for each sample of `to`. The bits are
     * laid out as in afsm_query_desc.masks. */
    afsm_output masks;
    /** Output: a float for each sample of `from`, the share of the samples of `to` that it sees. */
    afsm_output from_map;
    /** Output: a float for each sample of `to`, the share of the samples of `from` that it sees. */
    afsm_output to_map;
    afsm_output totals; /**< Output: one afsm_patch_totals. */

    uint32_t caster_mask; /**< Selects instances, as afsm_query_desc.caster_mask does. */
    uint32_t reserved;    /**< Must be 0. */
} afsm_patches_desc;
AFSM_DEFINE_DEFAULT(afsm_patches_desc)

/** Tests every ray from a sample of one patch to a sample of another. On a GPU, it waits only for
 * outputs that are on the host.
 * @param scene The casters. It is committed first if it has changed.
 * @param desc The patches and outputs.
 * @return AFSM_OK; AFSM_ERROR_ARGUMENT if a patch has no area or no output is set; AFSM_ERROR_LIMIT
 * past AFSM_MAX_PATCH_GRID, or if the pair spans over 1e9 times its shortest half-axis; or a
 * failure of afsm_scene_commit(). */
AFSM_API afsm_status afsm_query_patches(afsm_scene *scene, const afsm_patches_desc *desc);

/** @} */

#ifdef __cplusplus
}
#endif

#endif
