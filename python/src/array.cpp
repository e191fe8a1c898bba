#include "array.hpp"

#include <nanobind/stl/string.h>

namespace afsm_python
{

bool Array::is_on_device() const
{
    return tensor.device_type() == nb::device::cuda::value ||
           tensor.device_type() == nb::device::cuda_managed::value;
}

afsm_memory Array::memory() const
{
    return is_on_device() ? AFSM_MEMORY_DEVICE : AFSM_MEMORY_HOST;
}

afsm_format Array::format() const
{
    if (tensor.dtype() == nb::dtype<double>())
        return AFSM_FORMAT_FLOAT64;
    if (tensor.dtype() == nb::dtype<float>())
        return AFSM_FORMAT_FLOAT32;
    return tensor.itemsize() == 2 ? AFSM_FORMAT_UINT16 : AFSM_FORMAT_UINT32;
}

std::optional<Rows> Array::rows(size_t row_axes) const
{
    if (tensor.ndim() < row_axes)
        return {};
    size_t outer_axes = tensor.ndim() - row_axes;
    Rows found = {const_cast<void *>(tensor.data()), 1, 0};
    int64_t span = 1; /* of the axes so far, in items */
    for (size_t axis = tensor.ndim(); axis-- > 0;) {
        /* An axis of one item may give any stride. */
        bool steps = tensor.shape(axis) > 1 && tensor.size() > 0;
        if (steps && axis < outer_axes && found.stride == 0 && tensor.stride(axis) >= span) {
            span = tensor.stride(axis);
            found.stride = size_t(span) * tensor.itemsize();
        }
        if (steps && tensor.stride(axis) != span)
            return {};
        span *= int64_t(tensor.shape(axis));
        found.count *= axis < outer_axes ? tensor.shape(axis) : 1;
    }
    return found;
}

Rows Array::required_rows(size_t row_axes) const
{
    if (std::optional<Rows> found = rows(row_axes))
        return *found;
    throw nb::value_error("an array's rows are not evenly apart");
}

afsm_array triples_of(const Array *array)
{
    afsm_output rows = output_of(array, 1);
    return {rows.data, rows.stride, array ? array->format() : AFSM_FORMAT_DEFAULT, rows.memory};
}

afsm_input input_of(const Array *array, size_t row_axes)
{
    afsm_output rows = output_of(array, row_axes);
    return {rows.data, rows.stride, rows.memory, 0};
}

afsm_output output_of(const Array *array, size_t row_axes)
{
    if (!array)
        return {};
    Rows rows = array->required_rows(row_axes);
    return {rows.data, rows.stride, array->memory(), 0};
}

afsm_mesh_desc mesh_of(const Array &vertices, const Array *faces)
{
    afsm_mesh_desc desc = afsm_mesh_desc_default();
    desc.vertices = triples_of(&vertices);
    desc.vertex_count = vertices.required_rows(1).count;
    desc.indices = triples_of(faces);
    desc.triangle_count = faces ? faces->required_rows(1).count : desc.vertex_count / 3;
    return desc;
}

namespace
{

nb::tuple shape_of(const Array &array)
{
    nb::list sides;
    for (size_t axis = 0; axis < array.tensor.ndim(); axis++)
        sides.append(array.tensor.shape(axis));
    return nb::tuple(sides);
}

/* As NumPy would name it. */
std::string type_of(const Array &array)
{
    static const char *const kinds[] = {"int", "uint", "float", "handle", "bfloat", "complex"};
    nb::dlpack::dtype type = array.tensor.dtype();
    if (type.code == uint8_t(nb::dlpack::dtype_code::Bool))
        return "bool";
    return (type.code < std::size(kinds) ? kinds[type.code] : "other") + std::to_string(type.bits);
}

nb::object share(nb::pointer_and_handle<Array> array)
{
    const nb::ndarray<nb::ro> &t = array.p->tensor;
    return nb::ndarray<nb::array_api>(const_cast<void *>(t.data()), t.ndim(),
                                      reinterpret_cast<const size_t *>(t.shape_ptr()), array.h,
                                      t.stride_ptr(), t.dtype(), t.device_type(), t.device_id())
        .cast(nb::rv_policy::reference);
}

} // namespace

void bind_array(nb::module_ &module)
{
    nb::class_<Array>(module, "Array")
        .def_static("to_read",
                    [](nb::handle source) {
                        Array array;
                        if (!nb::try_cast(source, array.tensor, false))
                            throw nb::type_error("an array cannot be read through DLPack");
                        return array;
                    })
        .def_static("to_write",
                    [](nb::handle source) {
                        nb::ndarray<> writable;
                        if (!nb::try_cast(source, writable, false))
                            throw nb::value_error("out must be an array that can be written to");
                        return Array{nb::ndarray<nb::ro>(writable)};
                    })
        .def_prop_ro("shape", shape_of, nb::sig("def shape(self, /) -> tuple[int, ...]"))
        .def_prop_ro("dtype", type_of)
        .def_prop_ro("is_on_device", &Array::is_on_device)
        .def("has_rows",
             [](const Array &array, size_t row_axes) { return array.rows(row_axes).has_value(); })
        .def("share", share, nb::sig("def share(self, /) -> typing.Any"));
}

} // namespace afsm_python
