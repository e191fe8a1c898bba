/* Prints results, which are JSON objects, as a table. */
#ifndef AFSM_BENCH_REPORT_H
#define AFSM_BENCH_REPORT_H

#include <jansson.h>

typedef struct column {
    const char *title; /* NULL ends a list of columns */
    const char *group; /* the inner object that holds the key, or NULL */
    const char *key;
    double unit;
    int decimals;
} column;

void report_titles(const column *columns);
void report_row(const column *columns, const json_t *result);

/* Prints and returns the geometric mean of the results' ratios, by their number of samples. */
json_t *report_means(const json_t *results);

#endif
