"""A stand-in for PyTorch or CuPy on the simulated GPU. It shares no code with afsm's DLPack."""

import ctypes as ct

import numpy as np

import afsm

runtime = ct.CDLL(afsm._native.__file__)
IS_SIMULATED = hasattr(runtime, "test_allocate")
TO_DEVICE, TO_HOST, WITHIN_DEVICE = 1, 2, 3
if IS_SIMULATED:
    runtime.test_allocate.restype = runtime.test_create_stream.restype = ct.c_void_p
    runtime.test_allocate.argtypes = ct.c_int, ct.c_size_t
    runtime.test_copy.argtypes = ct.c_void_p, ct.c_void_p, ct.c_size_t, ct.c_int, ct.c_void_p
    runtime.test_order.argtypes = ct.c_void_p, ct.c_void_p
    for function in (runtime.test_free, runtime.test_wait, runtime.test_destroy_stream):
        function.argtypes = (ct.c_void_p,)

Deleter = ct.CFUNCTYPE(None, ct.c_void_p)
new_capsule = ct.PYFUNCTYPE(ct.py_object, ct.c_void_p, ct.c_char_p, ct.c_void_p)(
    ("PyCapsule_New", ct.pythonapi)
)
capsule_pointer = ct.PYFUNCTYPE(ct.c_void_p, ct.py_object, ct.c_char_p)(
    ("PyCapsule_GetPointer", ct.pythonapi)
)
CAPSULE_NAME = b"dltensor"
KINDS = "iuf"


class ManagedTensor(ct.Structure):
    _fields_ = (
        ("data", ct.c_void_p),
        ("device", ct.c_int32 * 2),
        ("ndim", ct.c_int32),
        ("code", ct.c_uint8),
        ("bits", ct.c_uint8),
        ("lanes", ct.c_uint16),
        ("shape", ct.POINTER(ct.c_int64)),
        ("strides", ct.POINTER(ct.c_int64)),
        ("byte_offset", ct.c_uint64),
        ("manager", ct.c_void_p),
        ("deleter", Deleter),
    )


# By address, the tensors that a consumer still has, and their arrays.
lent = {}
give_back = Deleter(lambda address: lent.pop(address))


def read(data, shape, dtype, stream):
    host = np.empty(shape, dtype)
    assert not runtime.test_copy(host.ctypes.data, data, host.nbytes, TO_HOST, stream)
    assert not runtime.test_wait(stream)
    return host


def consume(array, stream):
    capsule = array.__dlpack__(stream=stream or 1)
    tensor = ManagedTensor.from_address(capsule_pointer(capsule, CAPSULE_NAME))
    assert tuple(tensor.device) == array.__dlpack_device__()
    dtype = f"{KINDS[tensor.code]}{tensor.bits // 8}"
    return read(tensor.data + tensor.byte_offset, tensor.shape[: tensor.ndim], dtype, stream)


class GpuArray:
    """Its values arrive by a copy that stays queued on its stream until something waits for it."""

    def __init__(self, values, stream, device=0, view=lambda whole: whole):
        self.whole = np.ascontiguousarray(values)
        self.view, self.stream, self.device = view(self.whole), stream, device
        size = self.whole.nbytes
        self.data, source = runtime.test_allocate(device, size), runtime.test_allocate(device, size)
        assert not runtime.test_copy(source, self.whole.ctypes.data, size, TO_DEVICE, stream)
        assert not runtime.test_wait(stream)
        assert not runtime.test_copy(self.data, source, size, WITHIN_DEVICE, stream)

    def numpy(self):
        return read(self.data, self.whole.shape, self.whole.dtype, self.stream)

    def __dlpack_device__(self):
        return 2, self.device

    def __dlpack__(self, *, stream):
        assert stream != 0
        assert not runtime.test_order(None if stream == 1 else stream, self.stream)
        view, axes = self.view, ct.c_int64 * self.view.ndim
        tensor = ManagedTensor(
            self.data,
            (2, self.device),
            view.ndim,
            KINDS.index(view.dtype.kind),
            8 * view.itemsize,
            1,
            axes(*view.shape),
            axes(*(stride // view.itemsize for stride in view.strides)),
            view.ctypes.data - self.whole.ctypes.data,
            None,
            give_back,
        )
        lent[ct.addressof(tensor)] = tensor, self
        return new_capsule(ct.addressof(tensor), CAPSULE_NAME, None)
