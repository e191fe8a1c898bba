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
    /* Maps a position, measured from the view's origin, to the homogeneous coordinates w * (pixel
     * x, pixel y, stored depth, 1). In front of the eye, w is positive. */
    double to_pixels[4][4];
} view_job;

/* A rectangle of pixels, whose lowest column and row are x and y. */
typedef struct pixel_window {
    uint32_t x, y, width, height;
} pixel_window;

/* matrices.c. Checks the descriptor's matrices, and derives the rest of the job from them. */
afsm_status afsm_fit_view(afsm_context *context, view_job *job);

/* window.c. Returns a rectangle, possibly empty, that holds every pixel whose point may be within a
 * light's range and cone. */
pixel_window afsm_spot_window(const view_job *job, const spot *lit);

/* Describes the query that gives the visible fractions of packed view samples, for one of the job's
 * lights. `light` may be NULL if only the points and normals are needed. */
afsm_query_desc afsm_view_query(const view_job *job, const afsm_light *light,
                                const view_sample *samples, size_t count, float *fractions,
                                afsm_memory memory);

/* Records the error for a pixel with a bad depth or normal. */
afsm_status afsm_fail_at_pixel(afsm_context *context, pixel_kind kind, size_t x, size_t y);

#ifdef __cplusplus
}
#endif

#endif
