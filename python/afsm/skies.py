"""Lights that are directions over the sky, with the scene's up axis as their zenith."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _values
from ._values import Vector, vector, whole
from .errors import ArgumentError
from .lights import _MOST_SAMPLES, Light, _own_rows, _Shape

_GOLDEN_STEP = (5**0.5 - 1) / 2
# Tregenza's patches in each row, from the horizon up. One more is at the zenith.
_ROW_COUNTS = (30, 30, 24, 24, 18, 12, 6)
# The shares of red, green and blue in Radiance's brightness.
_RADIANCE_GREY = (0.265, 0.670, 0.065)
# The ground's one patch is half of the sphere, and gets this many times a patch's samples.
_GROUND_SAMPLES = 64


class _ScenesUp(tuple[int, int, int]):
    """The default of `up`. It stands for the up axis of whichever scene the light is used in."""


_SCENES_UP = _ScenesUp((0, 1, 0))


def unit_up(up: ArrayLike | str) -> Vector:
    """Returns the unit vector for an axis's name, or for a vector of any length."""
    if isinstance(up, str):
        return _values.choice(up, "up", {"y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)})
    given = np.array(vector(up, "up"))
    if not 0 < np.linalg.norm(given) < np.inf:
        raise ArgumentError(f"up must be finite and not zero, not {up!r}")
    return vector(given / np.linalg.norm(given), "up")


def compass(up: ArrayLike | str) -> NDArray[np.float64]:
    """Returns east, north and up, as rows. East is x; north is y if z is up, and -z if y is."""
    zenith = np.array(unit_up(up))
    north = np.cross(zenith, (1, 0, 0) if abs(zenith[0]) < 0.9 else (0, 0, 1))
    north /= np.linalg.norm(north)
    return np.array([np.cross(north, zenith), north, zenith])


def _directions(heights: NDArray[Any], azimuths: NDArray[Any], up: ArrayLike | str) -> NDArray[Any]:
    """Returns unit vectors. A height is sin(altitude); azimuths are radians east of north."""
    east, north, zenith = compass(up)
    height, azimuth = heights[:, None], azimuths[:, None]
    level = np.sin(azimuth) * east + np.cos(azimuth) * north
    return np.asarray(height * zenith + np.sqrt(1 - height**2) * level)


def _lattice(count: int, seed: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Returns a Fibonacci lattice, as evenly spaced numbers from 0 to 1 and their azimuths.

    The numbers serve as heights, since equal steps in height divide a sphere into equal areas.
    """
    steps = np.arange(whole(count, "samples", 1, _MOST_SAMPLES))
    return (steps + 0.5) / count, 2 * np.pi * _GOLDEN_STEP * (steps + whole(seed, "seed") / 2**0.5)


@dataclass(frozen=True, eq=False)
class _Upright(Light):
    _own_arrays: dict[str, Any] = field(init=False, repr=False)

    def _in_scene(self, up: Vector) -> Light:
        if not isinstance(getattr(self, "up", None), _ScenesUp) or up == _SCENES_UP:
            return self
        turned = self.__dict__.setdefault("_turned", {})
        if up not in turned:
            # The arrays that it was made of may have changed since.
            changes: dict[str, Any] = {"up": up, **self._own_arrays}
            turned[up] = dataclasses.replace(self, **changes)
        light: Light = turned[up]
        return light

    def _make_sky(self, directions: NDArray[Any], **desc: Any) -> None:
        given = {"weights": self.weights, "colors": self.colors}
        copies = {name: None if each is None else np.array(each) for name, each in given.items()}
        object.__setattr__(self, "_own_arrays", copies)
        self._make_listed(_Shape.DIRECTIONS, _own_rows(directions, "directions"), **desc)


@dataclass(frozen=True, eq=False)
class Sky(_Upright):
    """A light of directions over the upper hemisphere, each with the same solid angle.

    Args:
        samples: The number of directions.
        up: The zenith: ``"y"``, ``"z"`` or a vector. If it is left out, the light takes the up axis
            of whichever scene it is used in.
        model: ``"uniform"``, or ``"cie-overcast"`` to weight the directions by that sky's
            luminance, which is three times as high at the zenith as at the horizon. An overcast sky
            takes no ``weights``.
    """

    samples: int = 256
    up: ArrayLike | str = _SCENES_UP
    model: Literal["uniform", "cie-overcast"] = "uniform"

    def __post_init__(self) -> None:
        heights, azimuths = _lattice(self.samples, self.seed)
        weights = self.weights
        if _values.choice(self.model, "model", {"uniform": False, "cie-overcast": True}):
            if weights is not None:
                raise ArgumentError("a sky takes a model or weights, not both")
            weights = (1 + 2 * heights) / (1 + 2 * heights).sum()
        self._make_sky(_directions(heights, azimuths, self.up), weights=weights)


@dataclass(frozen=True, eq=False)
class Ambient(_Upright):
    """A light of directions over the whole sphere, each with the same solid angle.

    It is for ambient occlusion and bent normals.

    Args:
        samples: The number of directions.
        up: The axis of the pattern of directions. If it is left out, it is the scene's up axis.
    """

    samples: int = 256
    up: ArrayLike | str = _SCENES_UP

    def __post_init__(self) -> None:
        shares, azimuths = _lattice(self.samples, self.seed)
        self._make_sky(_directions(2 * shares - 1, azimuths, self.up), weights=self.weights)


def _patch_bounds(subdivision: int) -> NDArray[Any]:
    """Returns each patch's lowest and highest height, middle azimuth, and width in azimuth."""
    counts = np.repeat(_ROW_COUNTS, subdivision) * subdivision
    heights = np.sin(np.pi / 2 * np.arange(len(counts) + 1) / (len(counts) + 0.5))
    rows = [
        (heights[row], heights[row + 1], 2 * np.pi * place / count, 2 * np.pi / count)
        for row, count in enumerate(counts)
        for place in range(count)
    ]
    return np.array([(-1, 0, 0, 2 * np.pi), *rows, (heights[-1], 1, 0, 2 * np.pi)])


@dataclass(frozen=True, eq=False)
class SkyPatches(_Upright):
    """A sky of Tregenza's or Reinhart's patches, in Radiance's order, for daylight studies.

    The first patch is the ground. Rows follow from the horizon up, each from north through east. So
    the matrix that ``gendaymtx -m subdivision`` writes can be passed as ``weights`` unchanged.

    Args:
        subdivision: 1 for Tregenza's patches, or up to 16 for Reinhart's finer ones. There are P =
            2 + 144 x subdivision^2 patches.
        samples_per_patch: The number of directions in each patch. The ground gets 64 times as many.
        up: The zenith: ``"y"``, ``"z"`` or a vector. If it is left out, it is the scene's up axis.
        weights: The radiance of each patch, as (P,), as K columns (P, K), or as colours (P, K, 3),
            which are reduced to brightness. `Scene.irradiance` gives the irradiance for each
            column. By default the sky has a radiance of 1, and the ground is black.
    """

    subdivision: int = 1
    samples_per_patch: int = 8
    up: ArrayLike | str = _SCENES_UP
    patches: NDArray[np.intp] = field(init=False, repr=False)
    """The index of each sample's patch, in the order of a mask's bits."""

    def __post_init__(self) -> None:
        bounds = _patch_bounds(whole(self.subdivision, "subdivision", 1, 16))
        counts = np.full(len(bounds), whole(self.samples_per_patch, "samples_per_patch", 1, 256))
        counts[0] *= _GROUND_SAMPLES
        patches = np.repeat(np.arange(len(bounds)), counts)
        low, high, middle, width = bounds[patches].T
        steps = np.arange(len(patches)) - (np.cumsum(counts) - counts)[patches]
        # A Fibonacci lattice in each patch, which is symmetric about the patch's middle.
        shares = (steps + 0.5) / counts[patches]
        across = ((steps - (counts[patches] - 1) / 2) * _GOLDEN_STEP + 0.5) % 1 - 0.5
        heights = low + shares * (high - low)
        heights[-1] = 1 if counts[-1] == 1 else heights[-1]
        solid_angles = (high - low) * width / counts[patches]
        weights = (self._radiances(len(bounds))[patches].T * solid_angles).T
        object.__setattr__(self, "patches", patches)
        self._make_sky(_directions(heights, middle + across * width, self.up), weights=weights)

    def _radiances(self, count: int) -> NDArray[Any]:
        if self.weights is None:
            return np.minimum(np.arange(count), 1)
        radiances = _values.numbers(self.weights, "weights")
        if radiances.ndim == 3 and radiances.shape[2] == 3:
            radiances = radiances @ _RADIANCE_GREY
        if radiances.shape[:1] != (count,) or radiances.ndim > 2:
            raise ArgumentError(
                f"weights must have a row for each of the {count} patches, of which the first is "
                f"the ground, not the shape {radiances.shape}"
            )
        return radiances
