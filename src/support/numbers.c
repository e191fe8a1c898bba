#include "support/numbers.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool take_number(const char **at, double *number)
{
    const char *start = *at + strspn(*at, " \t");
    /* strtod would skip any white space, line ends included. */
    if (isspace((unsigned char)*start))
        return false;
    char *end = NULL;
    *number = strtod(start, &end);
    *at = end == start ? *at : end;
    return end != start;
}

bool parse_numbers(const char *text, double *numbers, size_t least, size_t most, const char *form,
                   problem *why)
{
    size_t count = 0;
    for (const char *at = text; *text;) {
        char *end = NULL;
        double value = strtod(at, &end);
        bool is_number = end != at && isfinite(value);
        end += strspn(end, " ");
        if (!is_number || (*end && *end != ','))
            return FAIL(why, "'%.*s' is not a finite number; expected %s", (int)strcspn(at, ","),
                        at, form);
        if (count < most)
            numbers[count] = value;
        count++;
        if (!*end)
            break;
        at = end + 1;
    }
    return (count >= least && count <= most) ||
           FAIL(why, "%zu number%s given; expected %s", count, count == 1 ? "" : "s", form);
}

bool parse_integer(const char *text, uint32_t least, uint32_t most, uint32_t *value, problem *why)
{
    char *end = NULL;
    unsigned long long number = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end || number < least || number > most)
        return FAIL(why, "expected a whole number from %u to %u", least, most);
    *value = (uint32_t)number;
    return true;
}

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double percentile(double *values, size_t count, size_t percent)
{
    qsort(values, count, sizeof *values, compare_doubles);
    return values[count * percent / 100];
}
