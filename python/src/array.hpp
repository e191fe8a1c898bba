/* Another library's array, or one of ours on a GPU, as the rows that the C API takes. */
#pragma once

#include "afsm/afsm_items.h"

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <optional>

namespace afsm_python
{

namespace nb = nanobind;

struct Rows {
    void *data;
    size_t count, stride;
};

/* Copies share the memory, and keep it alive. */
struct Array {
    nb::ndarray<nb::ro> tensor;

    bool is_on_device() const;
    afsm_memory memory() const;
    afsm_format format() const;

    /* The last `row_axes` make a row, which has to be packed. Rows have to be evenly apart. */
    std::optional<Rows> rows(size_t row_axes) const;
    /* Likewise, but it throws. */
    Rows required_rows(size_t row_axes) const;
};

/* These give a null array for none. */
afsm_array triples_of(const Array *array);
afsm_input input_of(const Array *array, size_t row_axes);
afsm_output output_of(const Array *array, size_t row_axes);
/* Without faces, every three vertices are a triangle. */
afsm_mesh_desc mesh_of(const Array &vertices, const Array *faces);

void bind_array(nb::module_ &module);

} // namespace afsm_python
