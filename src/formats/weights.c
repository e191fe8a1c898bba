#include "formats/weights.h"
#include "formats/tables.h"
#include "support/text.h"

#include <stdlib.h>

/* All columns of a text table, after an index or labels. */
static bool parse_columns(const char *path, const char *text, size_t rows, number_table *table,
                          size_t *columns, problem *why)
{
    text_table t;
    bool is_read = text_table_parse(path, text, 1, rows, &t, why);
    size_t first = is_read ? first_weight_column(&t) : 0;
    *columns = is_read ? t.width - first : 0;
    double *values = allocate(t.row_count, *columns * sizeof *values);
    *table = (number_table){values, t.row_count, AFSM_FORMAT_FLOAT64};
    for (size_t i = 0; i < t.row_count * *columns && is_read; i++)
        is_read = !isnan(values[i] = t.values[i / *columns * t.width + first + i % *columns]);
    text_table_free(&t);
    return is_read;
}

/* For a file that does not have just one column of weights. False if it has no several either. */
static bool read_columns(const char *path, size_t rows, number_table *table, size_t *columns)
{
    problem ignored;
    bytes contents;
    if (!read_file(path, &contents, &ignored))
        return false;
    *columns = npy_column_count(contents);
    bool is_read = *columns
                       ? npy_parse(contents, *columns, table, &ignored)
                       : make_plain_text(&contents, &ignored) &&
                             parse_columns(path, contents.data, rows, table, columns, &ignored);
    free(contents.data);
    return is_read && *columns > 1;
}

bool weights_read(const char *path, size_t rows, sample_weights *weights, problem *why)
{
    number_table table = {0};
    *weights = (sample_weights){.columns = 1};
    bool is_read = table_read(&(table_request){path, TABLE_WEIGHTS, rows, false}, &table, why) ||
                   read_columns(path, rows, &table, &weights->columns);
    is_read = is_read &&
              (table.rows == rows || FAIL(why, "%s has %zu weights, but the light has %zu samples",
                                          path, table.rows, rows));
    size_t count = is_read ? rows * weights->columns : 0;
    weights->values = allocate(count, sizeof *weights->values);
    for (size_t i = 0; i < count && is_read; i++) {
        double weight = weights->values[i] = table_number(&table, i);
        if (!isfinite(weight) || (weight < 0 && weights->columns == 1))
            is_read = FAIL(why,
                           "%s: weight %zu is %g; weights are finite, and not negative unless they "
                           "have several columns",
                           path, i / weights->columns + 1, weight);
    }
    free(table.data);
    return is_read;
}
