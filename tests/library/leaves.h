/* Random cut-outs, and a plain test in doubles that finds a crossing's texel its own way. */
#ifndef AFSM_TESTS_LEAVES_H
#define AFSM_TESTS_LEAVES_H

#include "fixture.h"

#define WIDTH 23
#define HEIGHT 14

typedef struct masked {
    fixture f;
    float (*uvs)[2];
    uint8_t alpha[HEIGHT][WIDTH + 1][2];
    afsm_cutout_desc desc;
} masked;

/* Leaves in a cloud above the origin. */
masked *make_leaves(afsm_light_desc light, random_source *random, size_t count);
void free_leaves(masked *m);
afsm_scene *make_masked_scene(afsm_context *context, const masked *m, afsm_mesh **made);
/* The texel at a place, which is in texels too. */
int wrapped(double place, int size, afsm_wrap wrap);
/* `length` is in multiples of `way`. */
bool is_blocked(const masked *m, dvec3 p, dvec3 way, double length);

#endif
