/* A pinhole camera. */
#ifndef AFSM_IO_CAMERA_H
#define AFSM_IO_CAMERA_H

#include "afsm/afsm.h"
#include "io/support.h"
#include "io/transform.h"

#define DEFAULT_FOV 45

typedef struct camera {
    dvec3 eye, target;
    dvec3 up;   /* zero for the scene's */
    double fov; /* vertical, in degrees; 0 when there is no camera yet */
} camera;

/* The ray through (x, y), each from -1 to 1 with y upwards, is forward + x right + y up. */
typedef struct camera_frame {
    dvec3 right, up, forward;
} camera_frame;

camera_frame camera_frame_make(const camera *view, dvec3 scene_up, double aspect);
dvec3 camera_ray(const camera_frame *frame, double x, double y);

/* With the eye measured from `origin`. */
afsm_camera camera_for_library(const camera *view, dvec3 scene_up, double aspect, dvec3 origin);

bool camera_check(const camera *view, problem *why);

/* "ex,ey,ez,tx,ty,tz[,fov]" */
bool camera_parse(const char *text, camera *view, problem *why);

/* Looks along `forward` from far enough to show all of the box. */
camera camera_framing(dbox box, dvec3 forward, double fov, double aspect);

#endif
