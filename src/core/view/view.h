/* A view query that has been checked, as the back ends see it. */
#ifndef AFSM_CORE_VIEW_VIEW_H
#define AFSM_CORE_VIEW_VIEW_H

#include "core/light/light.h"
#include "geometry/view/depth_view.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct view_job {
    afsm_view_desc desc; /* with its strides and channels filled in */
    depth_view view;
    /* From a position, measured from the view's origin, to the pixel's x and y, its stored depth
     * and 1, all times the same factor. That is positive before the eye. */
    double to_pixels[4][4];
} view_job;

/* The pixels from (x, y) on. */
typedef struct pixel_window {
    uint32_t x, y, width, height;
} pixel_window;

/* view_matrices.c. Checks the descriptor's matrices, and makes the rest of the job from them. */
afsm_status afsm_fit_view(afsm_context *context, view_job *job);

/* view_window.c. Holds every pixel whose point may be inside a spot. It may be empty. */
pixel_window afsm_spot_window(const view_job *job, const spot *lit);

/* The query of some packed view samples against one of the job's lights, for its fractions.
 * Without a light it only names the samples. */
afsm_query_desc afsm_view_query(const view_job *job, const afsm_light *light,
                                const view_sample *samples, size_t count, float *fractions,
                                afsm_memory memory);

/* Names a pixel whose kind is one of the bad ones. */
afsm_status afsm_fail_at_pixel(afsm_context *context, pixel_kind kind, size_t x, size_t y);

#ifdef __cplusplus
}
#endif

#endif
