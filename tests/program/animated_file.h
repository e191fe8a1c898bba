/* A small glTF file with an animation of every kind, for the tests that play one. */
#ifndef AFSM_TESTS_ANIMATED_FILE_H
#define AFSM_TESTS_ANIMATED_FILE_H

/* Writes moving.gltf. It has three copies of a square, which lies from -1 to 1 at y = 0: "rigid" at
 * y = 1, "morphed" at z = 10, and "skinned", whose edge at x = 1 follows a second joint, at z =
 * -10. A camera and a spot light look down from y = 5. Keys are at 1 and at 3 seconds:
 *
 *     linear, step   "rigid" goes from x = 0 to 4
 *     cubic          likewise, leaving at a speed of 3 and arriving at one of -1
 *     turn           it turns by 90 degrees about y; the second quaternion is negated
 *     morph          a target that lifts "morphed" by 2 goes from a weight of 0.25 to 1
 *     bend           the second joint, at the square's middle, turns by 90 degrees about y
 *     fly            the parent of the camera and the light goes from x = 0 to 4
 *     broken         has too few values */
void put_animated_file(void);

#endif
