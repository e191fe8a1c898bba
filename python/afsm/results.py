"""What queries return, where that is more than one array."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _values
from ._exchange import Bytes, Floats
from .lights import Light


@dataclass(frozen=True, eq=False)
class QueryResult:
    """The results of `Scene.query`. Those that were not asked for are None."""

    masks: Bytes | None
    """A bit for each point and sample, as `Scene.masks` returns them."""
    fractions: Floats | None
    """The visible share of the light at each point, as `Scene.fractions` returns it."""
    colors: Floats | None
    """The visible colour of the light at each point, as `Scene.colors` returns it."""
    workload: Floats | None
    """What each point cost, as float32 (..., 2). It differs between devices.

    The first number counts the points in its texel of the shadow map, and the second the casters
    that were tested for it.
    """


@dataclass(frozen=True, eq=False)
class ExactResult:
    """The results of the analytic method, `Scene.exact`."""

    fractions: NDArray[np.float32]
    """The share of the light's area that each point sees, as float32 (...)."""
    irradiance: NDArray[np.float32] | None
    """The irradiance at each point, as float32 (...); or None without normals.

    The light's front has a radiance of 1, so this is pi times the form factor.
    """
    fragments: list[list[NDArray[np.float64]]] | None
    """The convex pieces of the light that each point sees; or None if not asked for.

    It has a list for each point, in flattened order, with the corners (N, 3) of each piece.
    """


@dataclass(frozen=True)
class Stats:
    """Times and counts of a scene's work, as `Scene.stats` returns them.

    A light takes one pass for every 1024 samples, and each pass adds to the counts. Of the counts,
    only `points` is the same on every device. The manual's page "How it works" explains the stages
    and strategies.
    """

    prepare_ms: float
    """Milliseconds of work on casters and on patterns of samples, which later queries reuse."""
    query_ms: float
    """Milliseconds of work that depends on the points or on where the light is."""
    stage_ms: dict[str, float]
    """A dictionary of the milliseconds in each stage, by the stage's name."""
    points: int
    """The number of points that were queried."""
    receivers: int
    """The number of points that faced some of the light."""
    regions: int
    """The number of influence regions that were made."""
    culled_casters: int
    """Unused, and always 0. It stays for older programs."""
    pairs: int
    """The number of point-caster pairs that went through the plane table."""
    rays: int
    """The number of point-sample segments that went through fans or beams."""
    exact_tests: int
    """The number of tests that floats could not decide, and left to doubles."""
    peak_host_bytes: int
    """The most host memory that the library held for the scene."""
    peak_device_bytes: int
    """The most GPU memory that it held, including the kernels' stacks."""
    outlined_points: int
    """The number of points whose nearby casters were taken by silhouettes."""
    edges: int
    """The number of point-edge pairs that those silhouettes took."""


def unpack_masks(masks: ArrayLike, light: Light | int) -> NDArray[np.bool_]:
    """Turns masks of bits into booleans.

    Args:
        masks: uint8 (..., bytes) on the host, as `Scene.masks` returns them.
        light: The light of the query, or its number of samples.

    Returns:
        Booleans (..., samples), which are True where the sample is visible.
    """
    count = light.sample_count if isinstance(light, Light) else _values.whole(light, "samples")
    packed = _values.numbers(masks, "masks")
    _values.check_rows(packed.shape, (count + 7) // 8, "masks")
    return np.unpackbits(packed, axis=-1, count=count, bitorder="little").view(np.bool_)


def _fragments_of(
    corner_bytes: bytearray, piece_bytes: bytearray, point_count: int
) -> list[list[NDArray[np.float64]]]:
    corners = np.frombuffer(corner_bytes, np.float64).reshape(-1, 3)
    fragments: list[list[NDArray[np.float64]]] = [[] for _ in range(point_count)]
    first = 0
    for point, count in np.frombuffer(piece_bytes, np.uint64).reshape(-1, 2).tolist():
        fragments[point].append(corners[first : first + count])
        first += count
    return fragments
