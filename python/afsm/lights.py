"""Lights. They are immutable values, and any scene takes any of them.

To move one, make another, as with ``dataclasses.replace``. That is nearly free, because a scene
keeps the look-up tables of its last few patterns of samples.
"""

from __future__ import annotations

import enum
import itertools
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _values
from ._values import Vector, real, vector, whole
from .errors import ArgumentError

_MOST_SAMPLES = 65536
_MOST_COLUMNS = 1024
_serials = itertools.count(1)


class _Shape(enum.IntEnum):
    """The values of afsm_light_shape in afsm.h."""

    POINT = 0
    SPHERE = 1
    ELLIPSOID = 2
    BOX = 3
    RECT = 4
    DISK = 5
    SUN = 6
    SAMPLES = 7
    MESH = 8
    DIRECTIONS = 9
    GLOBE = 10


def _own_rows(values: ArrayLike, name: str) -> _native.Array:
    array = _values.triples(_values.numbers(values, name).copy(), name)
    if len(array.shape) != 2:
        raise ArgumentError(f"{name} must have the shape (N, 3), not {array.shape}")
    return array


def _own_colors(values: ArrayLike, count: int | None) -> _native.Array:
    """Copies a colour for each of ``count`` samples or vertices, or with None a texture."""
    array = _values.numbers(values, "colors")
    if array.shape == (3,):
        array = np.broadcast_to(array, (1, 1, 3) if count is None else (count, 3))
    if count is not None:
        _values.check_shape(array.shape, (count, 3), "colors")
    elif array.ndim != 3 or array.shape[2] != 3 or array.size == 0:
        raise ArgumentError(f"colors must be a picture of the shape (H, W, 3), not {array.shape}")
    return _values.packed_copy(array, np.float32)


def _half_axes(values: ArrayLike) -> list[Vector]:
    array = _values.numbers(values, "axes")
    array = np.diag(array) if array.shape == (3,) else array
    _values.check_shape(array.shape, (3, 3), "axes")
    return [vector(row, "axes") for row in array]


def _cone(cone: tuple[ArrayLike, float]) -> tuple[Vector, float]:
    if not isinstance(cone, tuple | list) or len(cone) != 2:
        raise ArgumentError(f"cone must be a direction and an angle, not {cone!r}")
    angle = real(cone[1], "the cone's angle")
    if not 0 < angle <= 180:
        raise ArgumentError(f"the cone's angle must be above 0 and at most 180, not {angle}")
    return vector(cone[0], "the cone's direction"), angle


@dataclass(frozen=True, eq=False)
class Light:
    """The base of all lights: an immutable set of samples, which any `Scene` takes.

    Make one of its subclasses, such as `Sphere`, `Sun` or `Sky`. Each takes the attributes below as
    keyword arguments, except `sample_count`. Arrays are copied when the light is made. To move a
    light, make another, as with ``dataclasses.replace``: that is nearly free.

    A light has from 1 to 65,536 samples. A geometric shape with one sample has it at its centre,
    and gives hard shadows.
    """

    colors: ArrayLike | None = field(default=None, kw_only=True, repr=False)
    """Linear RGB for `Scene.colors` and `Scene.irradiance`; by default (1, 1, 1).

    Any light takes one colour (3,). Listed samples and skies also take a colour for each sample,
    and a `MeshLight` one for each vertex. Other shapes take a texture (H, W, 3), which is stretched
    across a flat light and wrapped around a solid one.
    """
    weights: ArrayLike | None = field(default=None, kw_only=True, repr=False)
    """A weight (N,) for each sample, such as its hours. They weight fractions and irradiance.

    With the shape (N, K) they are K columns of weights, which may be negative. `Scene.sums` and
    `Scene.irradiance` then give a result for each column, and `Scene.fractions` refuses the light.
    """
    seed: int = field(default=0, kw_only=True, repr=False)
    """Each seed gives a shape another stratified pattern of samples."""
    range: float | None = field(default=None, kw_only=True, repr=False)
    """Points farther than this from the light's centre see none of it, and cost next to nothing.

    None means no limit. A light at infinity takes no range.
    """
    cone: tuple[ArrayLike, float] | None = field(default=None, kw_only=True, repr=False)
    """A spot light's axis (3,) and its half-angle in degrees, as a pair.

    Points that are farther off the axis, as seen from the light's centre, see none of the light. A
    light at infinity takes no cone.
    """
    caster_mask: int | None = field(default=None, kw_only=True, repr=False)
    """Only instances whose `Instance.mask` shares a bit with this cast the light's shadows.

    None means all instances. If a query has a mask too, the two are ANDed, and must share a bit.
    """
    two_sided: bool = field(default=False, kw_only=True, repr=False)
    """Whether a `Rect`, `Disk`, `MeshLight` or `Globe` gives irradiance from its back too."""
    sample_count: int = field(init=False, repr=False)
    """The number of samples, which is the number of bits in a point's mask."""
    _handle: _native.Light = field(init=False, repr=False)
    _column_shape: tuple[int, ...] = field(default=(), init=False, repr=False)
    _has_weights: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        raise TypeError("Light is only a base: make a Sphere, a Sun, a Sky or another of its kinds")

    def _make(
        self, shape: _Shape, count: int, color_count: int | None = None, /, **desc: Any
    ) -> None:
        count = whole(count, "the number of samples", 1, _MOST_SAMPLES)
        if self.colors is not None:
            desc["colors"] = _own_colors(self.colors, color_count)
        given = desc.pop("weights", self.weights)
        object.__setattr__(self, "_has_weights", given is not None)
        if given is not None:
            weights = _values.numbers(given, "weights")
            _values.check_shape(weights.shape, (count, *weights.shape[1:2]), "weights")
            columns = weights.reshape(count, -1) if weights.size else weights
            whole(columns.shape[1], "the columns of weights", 1, _MOST_COLUMNS)
            desc["columns"] = _values.packed_copy(columns, np.float64)
            if weights.ndim == 1:
                desc["weights"] = _values.packed_copy(weights, np.float64)
            object.__setattr__(self, "_column_shape", weights.shape[1:])
        desc["is_two_sided"] = bool(self.two_sided)
        if self.range is not None:
            desc["range"] = real(self.range, "range")
            if not desc["range"] > 0:
                raise ArgumentError(f"range must be above 0, or None, not {self.range}")
        if self.cone is not None:
            desc["cone_direction"], desc["cone_angle"] = _cone(self.cone)
        desc["caster_mask"] = _values.caster_mask(self.caster_mask)
        seed = whole(self.seed, "seed", most=2**64 - 1)
        object.__setattr__(self, "sample_count", count)
        object.__setattr__(
            self, "_handle", _native.Light(next(_serials), shape, count, seed, **desc)
        )

    def _make_listed(self, shape: _Shape, samples: _native.Array, **desc: Any) -> None:
        self._make(shape, samples.shape[0], samples.shape[0], samples=samples, **desc)

    def _in_scene(self, up: Vector) -> Light:
        """Returns the light that a scene with this up axis uses. Only skies depend on it."""
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.init}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False)
class Point(Light):
    """A point light. It has one sample, and so gives hard shadows.

    Args:
        position: The light's position, (3,).
    """

    position: ArrayLike

    def __post_init__(self) -> None:
        self._make(_Shape.POINT, 1, position=vector(self.position, "position"))


@dataclass(frozen=True, eq=False)
class Sphere(Light):
    """A light whose samples fill a ball. Together they have a radiant intensity of 1.

    Args:
        position: The centre, (3,).
        radius: The ball's radius.
        samples: The number of samples.
    """

    position: ArrayLike
    radius: float
    samples: int = 256

    def __post_init__(self) -> None:
        self._make(
            _Shape.GLOBE if isinstance(self, Globe) else _Shape.SPHERE,
            self.samples,
            position=vector(self.position, "position"),
            radius=real(self.radius, "radius"),
        )


class Globe(Sphere):
    """A light with samples on a sphere's surface, which shines outwards with a radiance of 1.

    Args:
        position: The centre, (3,).
        radius: The sphere's radius.
        samples: The number of samples.
    """


@dataclass(frozen=True, eq=False)
class _Solid(Light):
    position: ArrayLike
    axes: ArrayLike
    samples: int = 256

    def __post_init__(self) -> None:
        shape = _Shape.BOX if isinstance(self, Box) else _Shape.ELLIPSOID
        self._make(
            shape,
            self.samples,
            position=vector(self.position, "position"),
            axes=_half_axes(self.axes),
        )


class Ellipsoid(_Solid):
    """A light whose samples fill an ellipsoid. Together they have a radiant intensity of 1.

    Args:
        position: The centre, (3,).
        axes: The radii (3,) along x, y and z, or three half-axes as the rows of (3, 3).
        samples: The number of samples.
    """


class Box(_Solid):
    """A light whose samples fill a box. Together they have a radiant intensity of 1.

    Args:
        position: The centre, (3,).
        axes: The half-sizes (3,) along x, y and z, or three half-axes as the rows of (3, 3).
        samples: The number of samples.
    """


@dataclass(frozen=True, eq=False)
class _Flat(Light):
    position: ArrayLike
    u: ArrayLike
    v: ArrayLike
    samples: int = 256

    def __post_init__(self) -> None:
        shape = _Shape.DISK if isinstance(self, Disk) else _Shape.RECT
        axes = [vector(self.u, "u"), vector(self.v, "v"), (0, 0, 0)]
        self._make(shape, self.samples, position=vector(self.position, "position"), axes=axes)


class Rect(_Flat):
    """A rectangular light, or any parallelogram. It has a radiance of 1, and faces along u x v.

    The side that it faces matters only for irradiance.

    Args:
        position: The centre, (3,).
        u: A half-axis (3,): the vector from the centre to the middle of a side.
        v: The other half-axis, which need not be perpendicular to ``u``.
        samples: The number of samples.
    """


class Disk(_Flat):
    """A circular light, or any ellipse. It has a radiance of 1, and faces along u x v.

    The side that it faces matters only for irradiance.

    Args:
        position: The centre, (3,).
        u: A half-axis (3,): a vector from the centre to the rim.
        v: The other half-axis, which need not be perpendicular to ``u``.
        samples: The number of samples.
    """


@dataclass(frozen=True, eq=False)
class Sun(Light):
    """A disk of light at infinity. It gives an irradiance of about 1 to a surface that faces it.

    Args:
        direction: The direction towards the sun, (3,), of any length but zero.
        angular_diameter: The disk's width in degrees, up to 170. The default is the real sun's.
        samples: The number of samples.
    """

    direction: ArrayLike
    angular_diameter: float = 0.53
    samples: int = 256

    def __post_init__(self) -> None:
        self._make(
            _Shape.SUN,
            self.samples,
            direction=vector(self.direction, "direction"),
            angular_diameter=real(self.angular_diameter, "angular_diameter"),
        )


@dataclass(frozen=True, eq=False)
class Directions(Light):
    """A light whose samples are your own directions to infinity, such as a year's suns.

    Args:
        directions: (N, 3), towards the light, each of any length but zero.
    """

    directions: ArrayLike

    def __post_init__(self) -> None:
        self._make_listed(_Shape.DIRECTIONS, _own_rows(self.directions, "directions"))


@dataclass(frozen=True, eq=False)
class Samples(Light):
    """A light whose samples are your own positions. Together they have an intensity of 1.

    Args:
        positions: The samples, (N, 3).
        position: A translation (3,) of all samples. Changing only this is nearly free.
    """

    positions: ArrayLike
    position: ArrayLike = (0, 0, 0)

    def __post_init__(self) -> None:
        self._make_listed(
            _Shape.SAMPLES,
            _own_rows(self.positions, "positions"),
            position=vector(self.position, "position"),
        )


@dataclass(frozen=True, eq=False)
class MeshLight(Light):
    """A light with samples spread evenly over a mesh's surface, which has a radiance of 1.

    The mesh itself casts no shadow. For irradiance, each triangle faces the side from which its
    corners run anticlockwise.

    Args:
        vertices: The positions, (V, 3).
        faces: The vertex indices of the triangles, (F, 3).
        samples: The number of samples.
        position: A translation (3,) of the whole mesh.
    """

    vertices: ArrayLike
    faces: ArrayLike
    samples: int = 256
    position: ArrayLike = (0, 0, 0)

    def __post_init__(self) -> None:
        vertices = _own_rows(self.vertices, "vertices")
        faces = _values.indices(_values.numbers(self.faces, "faces").copy(), "faces")
        self._make(
            _Shape.MESH,
            self.samples,
            vertices.shape[0],
            vertices=vertices,
            faces=faces,
            position=vector(self.position, "position"),
        )


def __getattr__(name: str) -> Any:
    """Lets stored pickles and older programs find `Sky` in this module."""
    if name != "Sky":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .skies import Sky

    return Sky


def _handle_of(light: Light) -> _native.Light:
    if not isinstance(light, Light):
        raise TypeError(f"light must be one of afsm's lights, not {type(light).__name__}")
    return light._handle
