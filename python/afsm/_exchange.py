"""One call's arrays, which may be on the host or on the scene's GPU, and its stream."""

import sys
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native, _values
from .device_array import DLPACK_CUDA, LEGACY_STREAM, DeviceArray
from .errors import ArgumentError, UnsupportedError

_DLPACK_CUDA_MANAGED = 13
_KIND_CUDA = 2


class SupportsDLPack(Protocol):
    def __dlpack__(self, *arguments: Any, **options: Any) -> Any: ...
    def __dlpack_device__(self) -> tuple[Any, int]: ...


Input: TypeAlias = ArrayLike | SupportsDLPack
# Any stands for a DeviceArray, or for the caller's `out`, without making everyone narrow the type.
Floats: TypeAlias = NDArray[np.float32] | Any
Doubles: TypeAlias = NDArray[np.float64] | Any
Bytes: TypeAlias = NDArray[np.uint8] | Any
Integers: TypeAlias = NDArray[np.int32] | Any
# An address, or a stream of PyTorch, CuPy or cuda.core.
Stream: TypeAlias = int | object | None


def is_on_device(values: Any) -> bool:
    return (
        not isinstance(values, np.ndarray)
        and hasattr(values, "__dlpack_device__")
        and values.__dlpack_device__()[0] in (DLPACK_CUDA, _DLPACK_CUDA_MANAGED)
    )


def _address_of(stream: Any) -> int:
    if hasattr(stream, "__cuda_stream__"):
        stream = stream.__cuda_stream__()[1]
    address = getattr(stream, "cuda_stream", getattr(stream, "ptr", stream))
    address = _values.whole(address, "a stream's address", most=2**64 - 1)
    return 0 if address == LEGACY_STREAM else address


def _current_stream(values: object, index: int) -> Any:
    """Returns the current stream of PyTorch or CuPy for their arrays, and 0 for any other."""
    torch, cupy = sys.modules.get("torch"), sys.modules.get("cupy")
    if torch and isinstance(values, torch.Tensor):
        return torch.cuda.current_stream(index)
    if cupy and isinstance(values, cupy.ndarray):
        with values.device:
            return cupy.cuda.get_current_stream()
    return 0


def _export(values: Any, stream: int) -> Any:
    try:
        return values.__dlpack__(stream=stream, max_version=(1, 0))
    except TypeError:
        return values.__dlpack__(stream=stream)


class Exchange:
    """Converts one call's arrays for the native module, and chooses the call's stream.

    Convert the inputs first: results are then allocated on the GPU if any input was there.
    """

    __slots__ = ("_has_device_input", "_scene", "stream")

    def __init__(self, scene: _native.Scene, stream: Stream) -> None:
        self._scene = scene
        self._has_device_input = False
        self.stream = None if stream is None else _address_of(stream)

    def stream_on(self, scene: _native.Scene) -> int | None:
        """Returns the stream to use for ``scene``, or None for the copy on the CPU."""
        return self.stream if scene is self._scene else None

    def _borrow(self, values: Any, name: str) -> Any:
        kind, own_index = self._scene.device()[:2]
        index = values.__dlpack_device__()[1]
        if kind != _KIND_CUDA or index != own_index:
            place = f"cuda:{own_index}" if kind == _KIND_CUDA else "the CPU"
            raise UnsupportedError(f"{name} is on cuda:{index}, but the scene is on {place}")
        if self.stream is None:
            self.stream = _address_of(_current_stream(values, index))
        try:
            return _export(values, self.stream or LEGACY_STREAM)
        except BufferError:
            torch = sys.modules.get("torch")
            if not (torch and isinstance(values, torch.Tensor)):
                raise
        # PyTorch exports a tensor only while its device is the current one.
        with torch.cuda.device(index):
            return _export(values, self.stream or LEGACY_STREAM)

    def _from_device(self, values: Any, name: str, types: tuple[str, ...]) -> _native.Array:
        array = _native.Array.to_read(self._borrow(values, name))
        if array.dtype not in types:
            raise TypeError(f"{name} must be {' or '.join(types)} on a GPU, not {array.dtype}")
        if not array.has_rows(1):
            raise ArgumentError(f"{name} has strides that afsm cannot follow: make it contiguous")
        self._has_device_input = True
        return array

    def vectors(self, values: Input, name: str) -> _native.Array:
        if not is_on_device(values):
            return _values.triples(_values.numbers(values, name), name)
        array = self._from_device(values, name, ("float32", "float64"))
        _values.check_rows(array.shape, 3, name)
        return array

    def normals(self, values: Input | None, shape: tuple[int, ...]) -> _native.Array | None:
        if values is None:
            return None
        if not is_on_device(values):
            values = _values.numbers(values, "normals")
            values = np.broadcast_to(values, shape) if values.shape == (3,) else values
        array = self.vectors(values, "normals")
        _values.check_shape(array.shape, shape, "normals")
        return array

    def image(self, values: Input, name: str, types: tuple[str, ...]) -> _native.Array:
        """Converts an image. On a GPU its rows may have any pitch; host doubles become floats."""
        if is_on_device(values):
            array = _native.Array.to_read(self._borrow(values, name))
            self._has_device_input = True
        else:
            pixels = _values.numbers(values, name)
            dtype = np.float32 if pixels.dtype == np.float64 else pixels.dtype.newbyteorder("=")
            array = _native.Array.to_read(np.require(pixels, dtype, ("C", "A")))
        if array.dtype not in types:
            raise TypeError(f"{name} must be {' or '.join(types)}, not {array.dtype}")
        return array

    def faces(self, values: Input) -> _native.Array:
        if not is_on_device(values):
            return _values.indices(_values.numbers(values, "faces"), "faces")
        array = self._from_device(values, "faces", ("int32", "int64", "uint16", "uint32", "uint64"))
        _values.check_rows(array.shape, 3, "faces")
        if not array.dtype.endswith("64"):
            return array
        # The library has no such format, and a mesh's faces are given only once.
        if not array.has_rows(len(array.shape)):
            raise ArgumentError("faces of 64 bits must be contiguous on a GPU")
        copy = np.empty(array.shape, array.dtype)
        self._scene.download(_native.Array.to_write(copy), array, self.stream)
        return _values.indices(copy, "faces")

    def floats(self, values: Input, name: str) -> _native.Array:
        if is_on_device(values):
            return self._from_device(values, name, ("float32",))
        return _values.in_rows(_values.numbers(values, name), np.float32)

    def integers(self, values: Input, name: str, negative: int | None = None) -> _native.Array:
        """Converts to uint32. Negative host values become ``negative``, or else are an error."""
        if is_on_device(values):
            return self._from_device(values, name, ("int32", "uint32"))
        array = _values.numbers(values, name)
        if negative is not None and array.dtype.kind == "i":
            array = (
                array.view(np.uint32)
                if array.dtype == np.int32
                else np.where(array < 0, np.int64(negative), array)
            )
        return _values.in_rows(_values.unsigned(array, name), np.uint32)

    def result(
        self, shape: tuple[int, ...], dtype: DTypeLike, row_axes: int, out: Any = None
    ) -> tuple[Any, _native.Array]:
        """Returns a result's array for the caller, and the same memory for the library."""
        if out is None and self._has_device_input:
            array = self._scene.allocate_on_device(shape, _native.Array.to_read(np.empty(0, dtype)))
            return DeviceArray(self._scene, array), array
        if out is None:
            out = np.empty(shape, dtype)
            return out, _native.Array.to_write(out)
        array = _native.Array.to_write(self._borrow(out, "out") if is_on_device(out) else out)
        _values.check_shape(array.shape, shape, "out")
        if array.dtype != np.dtype(dtype).name:
            raise TypeError(f"out must be {np.dtype(dtype)}, not {array.dtype}")
        if not array.has_rows(row_axes):
            raise ArgumentError("out has strides that afsm cannot follow: make it contiguous")
        return out, array
