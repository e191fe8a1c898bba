/* Visibility between two patches (Eisemann and Decoret 2007): which rays between their samples are
 * unblocked? The rules are those of afsm.h, and so are the bits: the same on every device. */
#ifndef AFSM_PATCHES_H
#define AFSM_PATCHES_H

#include "afsm.h"

#ifdef __cplusplus
extern "C" {
#endif

#define AFSM_MAX_PATCH_GRID 128U

/* A rectangle, or any parallelogram, cut into grid x grid cells with a sample at each centre. It
 * faces u x v, which matters for view factors only.
 *
 * A surface that a sample lies on does not block it, to within the rounding of floats. Far from
 * the origin, where that would be coarser than 1/4096 of a cell, that share of a cell counts. */
typedef struct afsm_patch {
    double centre[3];
    double u[3], v[3]; /* half-axes */
    uint32_t grid;     /* 0 means 32 */
    uint32_t reserved; /* 0 */
} afsm_patch;

/* Sample column + grid * row lies at centre + s(column) u + s(row) v, where s(i) is
 * (2i + 1) / grid - 1. */
AFSM_API void afsm_patch_sample(const afsm_patch *patch, uint32_t sample, double position[3]);

typedef struct afsm_patch_totals {
    uint64_t unblocked_rays;
    double visible_fraction; /* of all rays, whichever way the patches face */
    double view_factor;      /* the share of what leaves the front of `from` that reaches `to`'s */
    double reverse_view_factor;
} afsm_patch_totals;

typedef struct afsm_patches_desc {
    size_t struct_size;
    afsm_patch from, to;

    /* At least one of these. */
    afsm_output masks;    /* a row per sample of `from`, as afsm_query's for the samples of `to` */
    afsm_output from_map; /* a float per sample of `from`: the share of `to` that it sees */
    afsm_output to_map;   /* and the other way round */
    afsm_output totals;   /* one afsm_patch_totals */

    uint32_t caster_mask; /* as in afsm_query_desc */
    uint32_t reserved;    /* 0 */
} afsm_patches_desc;
AFSM_DEFINE_DEFAULT(afsm_patches_desc)

/* On a GPU, this waits only for outputs that are on the host. */
AFSM_API afsm_status afsm_query_patches(afsm_scene *scene, const afsm_patches_desc *desc);

#ifdef __cplusplus
}
#endif

#endif
