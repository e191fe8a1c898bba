/* A pinhole or an orthographic camera. */
#ifndef AFSM_MODEL_CAMERA_H
#define AFSM_MODEL_CAMERA_H

#include "afsm/afsm_items.h"
#include "base/transform.h"
#include "support/support.h"

#define DEFAULT_FOV 45

typedef struct camera {
    dvec3 eye, target;
    dvec3 up;             /* zero for the scene's */
    double fov;           /* vertical, in degrees; 0 when there is no camera yet */
    bool is_orthographic; /* then it shows, at every depth, what `fov` spans at the target */
} camera;

/* The ray through (x, y), each from -1 to 1 with y upwards, is forward + x right + y up. An
 * orthographic one runs along forward, and starts `spread` times x right + y up from the eye. */
typedef struct camera_frame {
    dvec3 right, up, forward;
    double spread; /* 0 for a pinhole */
} camera_frame;

camera_frame camera_frame_make(const camera *view, dvec3 scene_up, double aspect);
dvec3 camera_ray(const camera_frame *frame, double x, double y);

/* With the eye measured from `origin`. */
afsm_camera camera_for_library(const camera *view, dvec3 scene_up, double aspect, dvec3 origin);

/* Sets the projection and the camera, likewise. */
void camera_aim_items(const camera *view, dvec3 scene_up, dvec3 origin, afsm_items_desc *desc);

/* Of the view, at the target. */
double camera_half_height(const camera *view);

bool camera_equals(const camera *a, const camera *b);
bool camera_check(const camera *view, problem *why);

/* "ex,ey,ez,tx,ty,tz[,fov]" */
bool camera_parse(const char *text, camera *view, problem *why);

/* Looks along `forward` from far enough to show all of the box. */
camera camera_framing(aabb64 box, dvec3 forward, double fov, double aspect);

/* Likewise, from the front, the right and above. */
camera camera_outside(aabb64 box, dvec3 up, double aspect);

#endif
