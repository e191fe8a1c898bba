/* Numbers in text. */
#ifndef AFSM_SUPPORT_NUMBERS_H
#define AFSM_SUPPORT_NUMBERS_H

#include "support/support.h"

#include <stdint.h>

/* Moves past blanks and the number after them, but never past the end of the line. */
bool take_number(const char **at, double *number);

/* Finite numbers between commas. Those not given keep their values. `form` shows what is meant. */
bool parse_numbers(const char *text, double *numbers, size_t least, size_t most, const char *form,
                   problem *why);

bool parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *value, problem *why);

/* Sorts the values, of which there is at least one. */
double percentile(double *values, size_t count, size_t percent);

#endif
