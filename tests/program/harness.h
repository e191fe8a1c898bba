/* Runs the afsm program as its users do, in a folder of the test's own. */
#ifndef AFSM_TESTS_HARNESS_H
#define AFSM_TESTS_HARNESS_H

#include "formats/npy.h"
#include "images/image.h"
#include "suites.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>

/* A 2x2 square at y = 1, centred on x = z = 0. */
#define SQUARE_OBJ "v -1 1 -1\nv 1 1 -1\nv 1 1 1\nv -1 1 1\nf 1 2 3 4\n"
#define FLOOR_OBJ "v -9 0 -9\nv 9 0 -9\nv 9 0 9\nv -9 0 9\nf 1 2 3 4\n"

/* Runs a shell command with the programs on its PATH, and returns its exit status. What it prints
 * goes to the files "out" and "err". */
int shell(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Asserts a command's exit status, and that its messages hold `words`. */
void expect_status(int wanted, const char *words, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
#define RUN(...) expect_status(0, "", __VA_ARGS__)

void put_bytes(const char *name, const void *data, size_t size);
void put_picture(const char *name, image picture);
void put_text(const char *name, const char *text);
/* Takes over a text that has single quotes for double ones. */
void put_json(const char *name, char *text);
void put_array(const char *name, const char *type, size_t rows, size_t columns, const void *data);

/* These results live until the test ends. */
const char *text_of(const char *name);
const void *array_of(const char *name, const char *header_words, size_t size);
const json_t *json_of(const char *name);
image picture_of(const char *name);
/* 4 linear floats a pixel. */
const float *exr_of(const char *name, int width, int height);

/* The green channel, 0 to 255. */
int green_at(image picture, int x, int y);
/* The root mean square difference of two pictures' colours. */
double picture_difference(image a, image b);

#endif
