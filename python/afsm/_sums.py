"""The queries of `Scene` that sum over the visible samples."""

from typing import Any, NamedTuple

import numpy as np

from . import _native, _values
from ._exchange import Exchange, Floats, Input, Stream
from ._progress import Progress, listener_for
from .errors import ArgumentError
from .lights import Light, _handle_of

# The outputs, as src/queries.cpp numbers them.
_IRRADIANCE, _RGB_IRRADIANCE, _DIRECTIONS, _SUMS = range(4)
# As afsm_sum_factor.
_ONE, _COSINE, _WHOLE_TERM = range(3)


class Wanted(NamedTuple):
    """One output of the library, and the shape of a point's row of it."""

    kind: int
    row_shape: tuple[int, ...]
    factor: int = _ONE


DIRECTIONS = Wanted(_DIRECTIONS, (3,))


def irradiance_of(light: Light, rgb: bool | None) -> Wanted:
    _handle_of(light)
    if light._column_shape:
        if rgb:
            raise ArgumentError("a light with columns of weights gives no RGB irradiance")
        return Wanted(_SUMS, light._column_shape, _WHOLE_TERM)
    is_rgb = light.colors is not None if rgb is None else rgb
    return Wanted(_RGB_IRRADIANCE, (3,)) if is_rgb else Wanted(_IRRADIANCE, ())


def sums_of(light: Light, cosine: bool) -> Wanted:
    _handle_of(light)
    if not light._has_weights:
        raise ArgumentError("sums need a light with weights")
    return Wanted(_SUMS, light._column_shape, _COSINE if cosine else _ONE)


def ask(
    scene: _native.Scene,
    wanted: Wanted,
    light: Light,
    vectors: tuple[Input, Input | None, Input | None],
    limits: tuple[float, float, int | None],
    progress: Progress,
    out: Any,
    stream: Stream,
) -> Floats:
    """Runs one query that sums over the visible samples, and returns its result.

    ``vectors`` are the points, normals and shading normals. ``limits`` are the offset, the maximum
    distance and the caster mask.
    """
    handle = _handle_of(light)
    exchange = Exchange(scene, stream)
    points = exchange.vectors(vectors[0], "points")
    normals, shading_normals = (exchange.normals(each, points.shape) for each in vectors[1:])
    axes = len(wanted.row_shape)
    result, memory = exchange.result(points.shape[:-1] + wanted.row_shape, np.float32, axes, out)
    scene.query_sums(
        handle,
        points,
        normals,
        shading_normals,
        wanted.kind,
        memory,
        axes,
        wanted.factor,
        _values.real(limits[0], "offset"),
        limits[1],
        _values.caster_mask(limits[2]),
        listener_for(progress),
        exchange.stream,
    )
    return result
