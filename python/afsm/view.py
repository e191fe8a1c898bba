"""A renderer's depth buffer, for `Scene.view_fractions` and `Scene.view_points`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _native, _values
from ._exchange import Exchange, Input, Stream
from .errors import ArgumentError
from .lights import Light, _handle_of

# As afsm_pixel_format.
_FORMATS = {"float32": 0, "float16": 1, "uint8": 2, "uint16": 3, "low": 4, "high": 5}


@dataclass(frozen=True, eq=False)
class View:
    """A depth buffer and how it was drawn, for `Scene.view_fractions` and `Scene.view_points`.

    afsm moves each pixel back onto its triangle, so there is no bias to tune. The default
    conventions are OpenGL's. The images may be on the host or on the scene's GPU, and are not
    copied.
    """

    depth: Input
    """The depth buffer (H, W), as float32 from 0 to 1, uint16, or 24 bits of a uint32 or int32."""
    view: ArrayLike
    """The matrix (4, 4) from the world to view space, with the translation in its last column."""
    projection: ArrayLike
    """The matrix (4, 4) from view space to clip space, including any jitter."""
    _: KW_ONLY
    normals: Input | None = None
    """World-space normals, (H, W, 3) or (H, W, 4), as float32 or float16.

    A zero normal skips its pixel. By default each pixel takes its triangle's normal.
    """
    zero_to_one: bool = False
    """Whether clip space has z from 0 to w, as in Direct3D and Vulkan, and not from -w to w."""
    reversed: bool = False
    """Whether depth is reversed, so that it is 1 at the near plane and 0 at the far plane."""
    top_down: bool = False
    """Whether row 0 is at y = 1 in clip space, as in Direct3D or in a flipped OpenGL image."""
    depth_bits: Literal[16, 24] | None = None
    """For floats that were copied from a depth buffer of 16 or 24 bits, that number of bits."""
    packing: Literal["high", "low"] | None = None
    """Which 24 bits of a 32-bit integer hold the depth. Such depths need it, and no others do.

    It is ``"high"`` for OpenGL, and ``"low"`` for Direct3D and Vulkan.
    """


def _matrix(values: ArrayLike, name: str) -> list[float]:
    array = _values.numbers(values, name)
    _values.check_shape(array.shape, (4, 4), name)
    return [float(element) for element in array.flat]


class _Call:
    """A view's arrays, for one call of the library."""

    def __init__(self, scene: _native.Scene, view: View, stream: Stream) -> None:
        if not isinstance(view, View):
            raise TypeError(f"view must be an afsm.View, not {type(view).__name__}")
        self.scene = scene
        self.view = view
        self.exchange = Exchange(scene, stream)
        self.depth = self.exchange.image(
            view.depth, "depth", ("float32", "uint16", "uint32", "int32")
        )
        self.shape = self.depth.shape
        if len(self.shape) != 2:
            raise ArgumentError(f"depth must have the shape (H, W), not {self.shape}")
        if view.packing not in (("high", "low") if "int32" in self.depth.dtype else (None,)):
            raise ArgumentError(
                'packing must be "high" or "low" for depths of 32-bit integers, and None for others'
            )
        self.normals = None
        if view.normals is not None:
            self.normals = self.exchange.image(view.normals, "normals", ("float32", "float16"))
            if self.normals.shape != (*self.shape, 4):
                _values.check_shape(self.normals.shape, (*self.shape, 3), "normals")

    def run(
        self,
        lights: list[_native.Light],
        fractions: _native.Array | None = None,
        points: tuple[_native.Array | None, _native.Array | None] = (None, None),
        max_distance: float = 0,
    ) -> None:
        view = self.view
        self.scene.query_view(
            self.depth,
            _FORMATS[view.packing or self.depth.dtype],
            _values.whole(view.depth_bits or 0, "depth_bits"),
            _matrix(view.view, "view"),
            _matrix(view.projection, "projection"),
            bool(view.zero_to_one) | bool(view.reversed) << 1 | bool(view.top_down) << 2,
            self.normals,
            _FORMATS[self.normals.dtype] if self.normals else 0,
            lights,
            fractions,
            _FORMATS[fractions.dtype] if fractions else 0,
            *points,
            max_distance,
            self.exchange.stream,
        )


def _fractions(
    scene: _native.Scene,
    view: View,
    lights: Iterable[Light],
    dtype: DTypeLike,
    max_distance: float,
    out: Any,
    stream: Stream,
) -> Any:
    if isinstance(lights, Light):
        raise TypeError("lights must be a list of lights: put this one in brackets")
    handles = [_handle_of(light) for light in lights]
    if np.dtype(dtype).name not in ("float32", "uint16", "uint8"):
        raise TypeError(f"dtype must be float32, uint16 or uint8, not {np.dtype(dtype)}")
    call = _Call(scene, view, stream)
    result, memory = call.exchange.result((len(handles), *call.shape), dtype, 1, out)
    if handles:
        call.run(handles, memory, max_distance=max_distance)
    return result


def _points(scene: _native.Scene, view: View, stream: Stream) -> tuple[Any, Any]:
    call = _Call(scene, view, stream)
    points, point_rows = call.exchange.result((*call.shape, 3), np.float64, 1)
    normals, normal_rows = call.exchange.result((*call.shape, 3), np.float32, 1)
    call.run([], points=(point_rows, normal_rows))
    return points, normals
