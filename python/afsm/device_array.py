"""Results that stay on the GPU."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native

DLPACK_CUDA = 2
# DLPack's numbers for two streams that have no address.
LEGACY_STREAM = 1
NO_STREAM = -1


class DeviceArray:
    """A result in GPU memory, which a query returns when one of its inputs is there.

    It supports DLPack, so ``torch.from_dlpack`` and ``cupy.from_dlpack`` take it without a copy.
    `numpy` copies it to the host.
    """

    def __init__(self, scene: _native.Scene, array: _native.Array) -> None:
        self._scene = scene
        self._array = array

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of the array's axes, as a tuple."""
        return self._array.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The NumPy type of the array's items."""
        return np.dtype(self._array.dtype)

    def numpy(self) -> NDArray[Any]:
        """Waits for the GPU, and returns a copy of the result as a NumPy array.

        Raises:
            ArgumentError: The GPU has met a bad value, such as a NaN, in an input array.
        """
        copy = np.empty(self.shape, self.dtype)
        self._scene.download(_native.Array.to_write(copy), self._array, None)
        return copy

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_CUDA, self._scene.device()[1]

    def __dlpack__(self, *, stream: int | None = None, **options: Any) -> Any:
        if stream != NO_STREAM:
            self._scene.hand_over(0 if stream in (None, LEGACY_STREAM) else stream)
        return self._array.share().__dlpack__(**options)

    def __array__(self, *_: object, **__: object) -> NDArray[Any]:
        raise TypeError("this result is on the GPU: copy it with .numpy()")

    def __repr__(self) -> str:
        index = self.__dlpack_device__()[1]
        return f"DeviceArray(shape={self.shape}, dtype={self.dtype}, device='cuda:{index}')"
