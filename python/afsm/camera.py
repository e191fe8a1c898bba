"""Cameras, for `Scene.count` and `Scene.volume`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._values import Vector, vector
from .errors import ArgumentError


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole or parallel camera. `Camera.look_at` makes the usual kind.

    The ray through the image position (x, y), each from -1 to 1 with y upwards, starts at ``eye``
    and runs along ``forward + x * right + y * up``. A parallel camera's ray instead starts at ``eye
    + x * right + y * up``, and runs along ``forward``.

    Args:
        eye: The camera's position, (3,).
        forward: The direction of view, (3,).
        right: Half of the image's width, as a vector (3,) perpendicular to ``forward``.
        up: Half of the image's height, as a vector (3,) perpendicular to both.
        parallel: Whether the projection is parallel (orthographic).
    """

    eye: ArrayLike
    forward: ArrayLike
    right: ArrayLike
    up: ArrayLike
    parallel: bool = False

    @classmethod
    def look_at(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        *,
        fov: float = 45,
        aspect: float = 1,
    ) -> Camera:
        """Returns a pinhole camera that looks from one point at another.

        Args:
            eye: The camera's position, (3,).
            target: The point in the middle of the image, (3,).
            up: A direction that is upwards in the image. It must not lie along the view.
            fov: The vertical field of view in degrees, between 0 and 180.
            aspect: The image's width over its height.
        """
        forward = np.subtract(vector(target, "target"), vector(eye, "eye"))
        right = np.cross(forward, vector(up, "up"))
        if not right.any():
            raise ArgumentError("the target must differ from the eye, and not lie along up from it")
        if not 0 < fov < 180:
            raise ArgumentError(f"fov must be between 0 and 180 degrees, not {fov}")
        forward /= np.linalg.norm(forward)
        right *= math.tan(math.radians(fov) / 2) / np.linalg.norm(right)
        return cls(vector(eye, "eye"), forward, aspect * right, np.cross(right, forward))

    def _vectors(self) -> list[Vector]:
        return [vector(getattr(self, name), name) for name in ("eye", "forward", "right", "up")]
