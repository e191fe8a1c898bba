"""Checks the caller's arguments, and converts them to host arrays and plain numbers."""

import operator
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from .errors import ArgumentError

Vector = tuple[float, float, float]
MOST_UINT32 = 2**32 - 1
_Choice = TypeVar("_Choice")


def whole(value: int, name: str, least: int = 0, most: int = MOST_UINT32) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= number <= most:
        raise ArgumentError(f"{name} must be from {least} to {most}, not {number}")
    return number


def caster_mask(value: int | None) -> int:
    """Converts a caster mask. The library takes 0 for all casters, so a given 0 is refused."""
    return 0 if value is None else whole(value, "caster_mask", 1)


def real(value: float, name: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number, not {value!r}") from None


def choice(value: str, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    if value not in choices:
        raise ArgumentError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return choices[value]


def numbers(values: Any, name: str) -> NDArray[Any]:
    """Returns a NumPy array of real numbers, without a copy where that is possible."""
    if type(values) is np.ndarray:
        array = values
    elif np.ma.is_masked(values):
        raise ArgumentError(f"{name} has masked items: fill them, or leave them out")
    elif hasattr(values, "__dlpack__") and not isinstance(values, np.ndarray):
        try:
            array = np.from_dlpack(values)
        except (BufferError, RuntimeError) as error:
            raise TypeError(f"{name} cannot be read on the host: {error}") from None
    else:
        try:
            array = np.asarray(values)
        except ValueError as error:
            raise ArgumentError(f"{name} is no array: {error}") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def check_shape(shape: tuple[int, ...], wanted: tuple[int, ...], name: str) -> None:
    if shape != wanted:
        raise ArgumentError(f"{name} must have the shape {wanted}, not {shape}")


def check_rows(shape: tuple[int, ...], width: int, name: str) -> None:
    if shape[-1:] != (width,):
        raise ArgumentError(f"{name} must have the shape (..., {width}), not {shape}")


def vector(values: ArrayLike, name: str) -> Vector:
    array = numbers(values, name)
    check_shape(array.shape, (3,), name)
    return float(array[0]), float(array[1]), float(array[2])


def in_rows(array: NDArray[Any], dtype: DTypeLike, row_axes: int = 1) -> _native.Array:
    """Wraps an array for the native module, with a copy only if its type or layout needs one."""
    if array.dtype == dtype and array.flags.aligned:
        shared = _native.Array.to_read(array)
        if shared.has_rows(row_axes):
            return shared
    return packed_copy(array, dtype)


def packed_copy(array: NDArray[Any], dtype: DTypeLike) -> _native.Array:
    return _native.Array.to_read(np.array(array, dtype, order="C"))


def triples(array: NDArray[Any], name: str) -> _native.Array:
    """Wraps vectors (..., 3). float32 is not widened, since the type sets a point's tolerance."""
    if array.shape == (0,):
        array = array.reshape(0, 3)
    check_rows(array.shape, 3, name)
    is_float = array.dtype.kind == "f" and array.itemsize <= 4
    return in_rows(array, np.float32 if is_float else np.float64)


def unsigned(array: NDArray[Any], name: str) -> NDArray[Any]:
    """Checks that the items fit a uint32, and returns the array, with int32 viewed as uint32."""
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {array.dtype}")
    if array.size and not (array.dtype.kind == "u" and array.itemsize <= 4):
        for extreme in (int(array.min()), int(array.max())):
            whole(extreme, f"each of {name}")
    return array.view(np.uint32) if array.dtype == np.int32 else array


def indices(array: NDArray[Any], name: str) -> _native.Array:
    if array.shape == (0,):
        array = array.reshape(0, 3)
    check_rows(array.shape, 3, name)
    return in_rows(unsigned(array, name), np.uint16 if array.dtype == np.uint16 else np.uint32)


def transforms(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """Checks affine matrices, and returns a packed copy of the shape (..., 3, 4)."""
    array = numbers(values, name)
    if array.shape[-2:] not in ((3, 4), (4, 4)):
        raise ArgumentError(
            f"{name} must be of 4x4 or 3x4 matrices, not of the shape {array.shape}"
        )
    # An inverse's last row is off by some roundings.
    if array.shape[-2] == 4 and not np.all(np.abs(array[..., 3, :] - (0, 0, 0, 1)) < 1e-6):
        raise ArgumentError(
            f"{name} must be affine, with a last row of 0, 0, 0, 1: is it transposed?"
        )
    return np.array(array[..., :3, :], np.float64, order="C")
