#include "report.h"

#include <math.h>
#include <string.h>

static int column_width(const column *shown)
{
    return strlen(shown->title) > 6 ? (int)strlen(shown->title) : 6;
}

void report_titles(const column *columns)
{
    printf("%-14s", "case");
    for (; columns->title; columns++)
        printf(" %*s", column_width(columns), columns->title);
    putchar('\n');
}

void report_row(const column *columns, const json_t *result)
{
    const char *name = json_string_value(json_object_get(result, "case"));
    printf("%-14s", name ? name : "?");
    for (; columns->title; columns++) {
        const json_t *value = json_object_get(
            columns->group ? json_object_get(result, columns->group) : result, columns->key);
        if (value)
            printf(" %*.*f", column_width(columns), columns->decimals,
                   json_number_value(value) / columns->unit);
        else
            printf(" %*s", column_width(columns), "-");
    }
    putchar('\n');
    (void)fflush(stdout);
}

json_t *report_means(const json_t *results)
{
    json_t *means = json_object();
    for (size_t i = 0; i < json_array_size(results); i++) {
        const json_t *samples = json_object_get(json_array_get(results, i), "samples");
        char key[32];
        (void)snprintf(key, sizeof key, "%lld", json_integer_value(samples));
        double sum = 0;
        double lowest = INFINITY;
        int count = 0;
        for (size_t k = i; k < json_array_size(results) && !json_object_get(means, key); k++) {
            const json_t *ratio = json_object_get(json_array_get(results, k), "ratio");
            if (ratio &&
                json_integer_value(json_object_get(json_array_get(results, k), "samples")) ==
                    json_integer_value(samples)) {
                sum += log(json_number_value(ratio));
                lowest = fmin(lowest, json_number_value(ratio));
                count++;
            }
        }
        if (count == 0)
            continue;
        json_object_set_new(means, key, json_real(exp(sum / count)));
        if (samples)
            printf("%s samples: ", key);
        printf("geometric mean of %d ratio%s %.2f, lowest %.2f\n", count, count == 1 ? "" : "s",
               exp(sum / count), lowest);
    }
    return means;
}
