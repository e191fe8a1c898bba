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

/* These are for a flat light, or for one of several spheres. */
#define SOLO_SWITCH "13 356"
#define SPOT_SWITCH "91 356"
#define AIM_BUTTON "28 392"
#define TEXTURE_BUTTON "77 392"
#define PLAIN_BUTTON "123 392"
/* In a scene with animations, these take the place of the lights' first controls. */
#define ANIMATION_LIST "70 212"
#define PLAY_BUTTON "20 230"

/* Places in the window of objects. */
#define OBJECTS_BUTTON "514 14"
#define UNDO_BUTTON "562 14"
#define REDO_BUTTON "611 14"
#define OBJECT_LIST "560 32"
#define ADD_FILE_BUTTON "560 50"
#define TURN_BUTTON "562 68"
#define DUPLICATE_BUTTON "526 86"
#define DELETE_BUTTON "598 86"
#define OBJECT_X_FIELD "514 104"
#define VISIBLE_SWITCH "499 122"
#define SHADES_SWITCH "499 140"

/* Runs a shell script that has the functions of window.c. False if the test is skipped. */
bool drive(const char *script);

/* Of the scene file that the viewer saved with this number. */
const json_t *saved_scene(int number);
const json_t *saved_light(int number, size_t index);
const json_t *saved_instance(int number, size_t index);
dvec3 saved_camera(int number, const char *key);
dvec3 vector_in(const json_t *object, const char *key);

void expect_near(dvec3 found, double x, double y, double z, double tolerance);

/* A pixel of what the script's `shot NAME` took, as 0xRRGGBB. */
unsigned shot_pixel(const char *name, int x, int y);

#endif
