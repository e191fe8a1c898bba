"""Voxelized shadow volumes (Wyman 2011), for light shafts."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _values
from ._exchange import Exchange, Floats, Input, Stream
from ._values import real, vector, whole
from .camera import Camera
from .errors import ArgumentError
from .lights import Light, Point, Sun, _cone


class Volume:
    """Which points of a view's air one light position reaches. `Scene.volume` makes one.

    Unlike a query it is not exact, but what it costs to read does not depend on the scene.
    """

    def __init__(self, scene: _native.Scene, resolution: tuple[int, int, int]) -> None:
        if len(resolution) != 3:
            raise ArgumentError(f"resolution must be three numbers, not {resolution!r}")
        self._scene = scene
        self._resolution = [whole(side, "resolution", 1) for side in resolution]
        self._handle = _native.Volume(scene)

    def __repr__(self) -> str:
        return f"Volume(resolution={tuple(self._resolution)})"

    def build(
        self, camera: Camera, light: Light, reach: float, *, caster_mask: int | None = None
    ) -> None:
        """Fills it anew, as `Scene.volume` did, from the scene as it is now."""
        if camera.parallel:
            raise ArgumentError("a volume needs a pinhole camera")
        if not isinstance(light, Point | Sun):
            raise TypeError(
                f"a volume takes a Point, or the centre of a Sun, not {type(light).__name__}"
            )
        place: ArrayLike = light.direction if isinstance(light, Sun) else light.position
        self._handle.build(
            self._scene,
            camera._vectors(),
            real(reach, "reach"),
            vector(place, "light"),
            isinstance(light, Sun),
            self._resolution,
            _values.caster_mask(caster_mask),
            *(((0.0, 0.0, 0.0), 0.0) if light.cone is None else _cone(light.cone)),
            0 if light.range is None else real(light.range, "range"),
        )

    def visibility(
        self, points: Input, *, out: Floats | None = None, stream: Stream = None
    ) -> Floats:
        """For points (..., 3): 1 where they are lit, 0 in shadow, and -1 outside the volume."""
        exchange = Exchange(self._scene, stream)
        rows = exchange.vectors(points, "points")
        result, memory = exchange.result(rows.shape[:-1], np.float32, 0, out)
        self._handle.query(self._scene, rows, memory, None, 0, 0, 0, exchange.stream)
        return result

    def scattering(
        self,
        points: Input,
        density: float,
        *,
        anisotropy: float = 0,
        light_radius: float = 0,
        out: Floats | None = None,
        stream: Stream = None,
    ) -> Floats:
        """The radiance that the air between each point and the eye scatters once towards the eye.

        Args:
            points: (..., 3), usually what the pixels show.
            density: Of the air, per unit of length. The light has an intensity of 1.
            anisotropy: Of the Henyey-Greenstein phase function, from -0.95 to 0.95.
            light_radius: Softens the peak at the light.
            out: As for `Scene.fractions`.
            stream: Likewise.
        """
        exchange = Exchange(self._scene, stream)
        rows = exchange.vectors(points, "points")
        result, memory = exchange.result(rows.shape[:-1], np.float32, 0, out)
        self._handle.query(
            self._scene,
            rows,
            None,
            memory,
            real(density, "density"),
            real(anisotropy, "anisotropy"),
            real(light_radius, "light_radius"),
            exchange.stream,
        )
        return result
