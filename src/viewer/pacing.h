/* How much a turn of the viewer's loop takes on, so that it keeps up with the mouse. */
#ifndef AFSM_VIEWER_PACING_H
#define AFSM_VIEWER_PACING_H

#include <stdbool.h>

typedef enum motion_kind {
    CAMERA_MOTION, /* or any other change to what is seen: the picture may shrink */
    LIGHT_MOTION,  /* the picture keeps its size, and only the shadows get coarser */
    MOTION_KINDS
} motion_kind;

/* As in render_settings. */
typedef struct preview_detail {
    int divisor, shadow_step;
} preview_detail;

typedef struct motion_record {
    int level;
    bool was_slow;
    /* Sums over the frames, but for the first, which also compiles shaders. */
    double frames, seconds, opengl_seconds, divisors, shadow_divisors;
    bool has_begun;
} motion_record;

typedef struct pacing {
    motion_record motions[MOTION_KINDS];
    double band_rows; /* of a full frame, that one turn adds */
} pacing;

pacing pacing_start(void);
preview_detail pacing_detail(const pacing *p, motion_kind kind);
/* These make the next turn's work fit the time that the last one took. */
void pacing_after_preview(pacing *p, motion_kind kind, double seconds, double opengl_seconds);
void pacing_after_band(pacing *p, double seconds, int height);

#endif
