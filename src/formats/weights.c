#include "formats/weights.h"
#include "formats/tables.h"
#include "support/text.h"

#include <stdlib.h>

static bool has_a_number(const text_table *t, size_t column)
{
    bool has = false;
    for (size_t row = 0; row < t->row_count && !has; row++)
        has = !isnan(t->values[row * t->width + column]);
    return has;
}

/* Takes all columns of a table as weights, except an index or labels. On failure, `why` is changed
 * only if the cause is a bad cell among numbers. */
static bool take_columns(const char *path, const text_table *t, number_table *table,
                         size_t *columns, problem *why)
{
    size_t first = first_weight_column(path, t);
    /* A separator at the end of each line makes an empty column without a name. */
    size_t last = t->width - 1;
    bool is_last_empty = last > first && !(t->names ? t->names : t->first_row)[last].length &&
                         !has_a_number(t, last);
    *columns = t->width - first - is_last_empty;
    double *values = allocate(t->row_count, *columns * sizeof *values);
    *table = (number_table){values, t->row_count, AFSM_FORMAT_FLOAT64};
    for (size_t i = 0; i < t->row_count * *columns; i++) {
        size_t row = i / *columns;
        size_t column = first + i % *columns;
        values[i] = t->values[row * t->width + column];
        if (!isnan(values[i]))
            continue;
        if (!has_a_number(t, column))
            return false;
        (void)text_table_blame(t, row, column, why);
        return FAIL_IN(why, "%s", path);
    }
    return true;
}

/* Reads several columns of weights, after reading a single one has failed with the error in `why`.
 * If this fails too, that error is kept, unless take_columns can name a bad cell. */
static bool read_columns(const char *path, size_t rows, number_table *table, size_t *columns,
                         problem *why)
{
    problem ignored;
    bytes contents;
    if (!read_file(path, &contents, &ignored))
        return false;
    bool is_read = false;
    *columns = npy_column_count(contents);
    if (*columns) {
        is_read = npy_parse(contents, *columns, table, &ignored);
    } else if (make_plain_text(&contents, &ignored)) {
        text_table t;
        size_t single = 0;
        is_read = text_table_parse(path, contents.data, 1, rows, &t, &ignored) &&
                  !choose_columns(&t, TABLE_WEIGHTS, &single, &ignored) &&
                  take_columns(path, &t, table, columns, why);
        text_table_free(&t);
    }
    free(contents.data);
    return is_read && *columns > 1;
}

bool weights_read(const char *path, size_t rows, sample_weights *weights, problem *why)
{
    number_table table = {0};
    *weights = (sample_weights){.columns = 1};
    bool is_read = table_read(&(table_request){path, TABLE_WEIGHTS, rows, false}, &table, why) ||
                   read_columns(path, rows, &table, &weights->columns, why);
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
