/* Runs afsm view in a real window under Xvfb, and drives it with real input events. */
#ifndef AFSM_TESTS_WINDOW_H
#define AFSM_TESTS_WINDOW_H

#include "base/vec3.h"
#include "harness.h"

/* In the 640x400 window the panel is 160 wide, and the picture's middle is at (400, 200). This
 * scene's light is at (522, 111). */
#define SCENE "square.obj floor.obj --camera 0,3,8,0,1,0 --light sphere:2,2.5,0,0.3 --samples 128"

/* Places in the panel. */
#define DEMOS_BUTTON "77 14"
#define VIEW_LIST "70 68"
#define GROUND_SWITCH "13 86"
#define EXPOSURE_SLIDER "120 140"
#define EXACT_SWITCH "13 176"
#define REMOVE_BUTTON "112 212"
#define SHAPE_LIST "70 230"
#define X_FIELD "30 248"

/* Runs a shell script that has the functions of window.c. False if the test is skipped. */
bool drive(const char *script);

/* Of the scene file that the viewer saved with this number. */
const json_t *saved_scene(int number);
const json_t *saved_light(int number, size_t index);
dvec3 saved_camera(int number, const char *key);
dvec3 vector_in(const json_t *object, const char *key);

/* A pixel of what the script's `shot NAME` took, as 0xRRGGBB. */
unsigned shot_pixel(const char *name, int x, int y);

#endif
