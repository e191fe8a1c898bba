/* Typed members of JSON objects, with messages that name the key. A member that is absent leaves
 * its value as it was. */
#ifndef AFSM_SUPPORT_JSON_FIELDS_H
#define AFSM_SUPPORT_JSON_FIELDS_H

#include "base/transform.h"
#include "support/support.h"

#include <jansson.h>

/* Both are lists of keys between spaces; the required ones are also allowed. */
bool json_check_keys(const json_t *object, const char *required, const char *optional,
                     problem *why);

bool json_read_number(const json_t *object, const char *key, double least, double most,
                      double *value, problem *why);
bool json_read_count(const json_t *object, const char *key, uint32_t least, uint32_t most,
                     uint32_t *value, problem *why);
bool json_read_text(const json_t *object, const char *key, const char **value, problem *why);
bool json_read_vector(const json_t *object, const char *key, dvec3 *value, problem *why);
bool json_read_color(const json_t *object, const char *key, dvec3 *value, problem *why);

/* A list of `rows` lists of `columns` numbers; with no rows, a flat list. */
bool json_read_table(const json_t *object, const char *key, size_t rows, size_t columns,
                     double *values, problem *why);

#endif
