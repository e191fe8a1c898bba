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
    """A voxel grid over a camera's view, which tells where one light position reaches.

    `Scene.volume` makes one, for light shafts in fog. Unlike a query it is not exact, but what it
    costs to read does not depend on the scene.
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
        """Fills the volume again, from the scene as it is at this call.

        The arguments are those of `Scene.volume`. The resolution stays.
        """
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
        """Looks up whether the light reaches each point.

        Args:
            points: The positions, (..., 3).
            out: An array for the result, as for `Scene.fractions`.
            stream: The CUDA stream to work on, as for `Scene.fractions`.

        Returns:
            float32 (...), which is 1 for a lit point, 0 in shadow, and -1 outside the volume.
        """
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
        """Finds the light that the air between each point and the eye scatters once to the eye.

        A `Point` has a radiant intensity of 1, and a `Sun` an irradiance of 1.

        Args:
            points: The positions (..., 3), usually of what the pixels show.
            density: The air's scattering coefficient, per unit of length.
            anisotropy: The parameter g of the Henyey-Greenstein phase function, from -0.95 to 0.95.
            light_radius: Softens the peak at the light. Its square is added to each squared
                distance from there.
            out: An array for the result, as for `Scene.fractions`.
            stream: The CUDA stream to work on, as for `Scene.fractions`.

        Returns:
            The radiance, as float32 (...).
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
