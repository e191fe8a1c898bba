/* Rows of numbers that were read from a file. */
#ifndef AFSM_MODEL_NUMBER_TABLE_H
#define AFSM_MODEL_NUMBER_TABLE_H

#include "afsm/afsm.h"

/* Packed rows of floats or doubles, in the precision of their file. The caller frees `data`. */
typedef struct number_table {
    void *data;
    size_t rows;
    afsm_format format;
} number_table;

static inline afsm_array table_array(const number_table *table)
{
    afsm_array array = {table->data, 0, table->format, AFSM_MEMORY_HOST};
    return array;
}

#endif
