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
    """What `Scene.query` was asked for. The rest is None."""

    masks: Bytes | None
    fractions: Floats | None
    colors: Floats | None
    workload: Floats | None
    """(..., 2), for inspection: the length of each point's list, and the casters tested for it."""


@dataclass(frozen=True, eq=False)
class ExactResult:
    """What `Scene.exact` finds."""

    fractions: NDArray[np.float32]
    """The visible share of the light's area."""
    irradiance: NDArray[np.float32] | None
    """With normals: for a radiance of 1 from the light's front, so pi times the form factor."""
    fragments: list[list[NDArray[np.float64]]] | None
    """If asked for: for each point in flat order, the corners (N, 3) of each piece that it sees."""


@dataclass(frozen=True)
class Stats:
    """Sums over a scene's work, as ``afsm_stats`` in afsm.h describes them."""

    prepare_ms: float
    query_ms: float
    stage_ms: dict[str, float]
    points: int
    receivers: int
    regions: int
    culled_casters: int
    pairs: int
    rays: int
    exact_tests: int
    peak_host_bytes: int
    peak_device_bytes: int
    outlined_points: int
    edges: int


def unpack_masks(masks: ArrayLike, light: Light | int) -> NDArray[np.bool_]:
    """Masks as booleans (..., samples), for a light or for a number of samples."""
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
