/* A light as users describe it: the library's shape, and how it shines. */
#ifndef AFSM_IO_LAMP_H
#define AFSM_IO_LAMP_H

#include "io/npy.h"
#include "io/transform.h"

#define DEFAULT_SUN_DEGREES 0.53
#define MAX_SHAPE_SAMPLES 1024U

typedef struct lamp {
    afsm_light_desc shape;
    dvec3 color;
    /* A white surface that faces the light is this bright at distance 1, or at any distance from
     * the sun. Negative until the renderer has chosen one that suits the view. */
    double intensity;
    char *file; /* that the samples came from */
    number_table samples;
} lamp;

/* White, with the intensity left open. */
lamp lamp_make(afsm_light_shape shape);
void lamp_free(lamp *light);

/* NULL past the last shape. */
const char *lamp_shape_name(afsm_light_shape shape);
bool lamp_find_shape(const char *name, size_t length, afsm_light_shape *shape, problem *why);
/* How many half-axes a shape takes. */
int lamp_axis_count(afsm_light_shape shape);

/* Checks the numbers that the library would refuse, in the user's terms. */
bool lamp_check(const lamp *light, problem *why);

/* "sphere:x,y,z,r" and the like. This only notes a file's name: lamp_read_file reads it. */
bool lamp_parse(const char *text, lamp *light, problem *why);
bool lamp_read_file(lamp *light, problem *why);

#endif
