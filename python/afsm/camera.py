"""Cameras, for counts and shadow volumes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._values import Vector, vector
from .errors import ArgumentError


@dataclass(frozen=True, eq=False)
class Camera:
    """The ray through (x, y), each from -1 to 1, runs along ``forward + x * right + y * up``.

    The three are perpendicular. A parallel camera's ray instead starts at
    ``eye + x * right + y * up``, and runs along ``forward``.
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
    ) -> "Camera":
        """A pinhole camera. `fov` is vertical and in degrees; `aspect` is width over height."""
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
