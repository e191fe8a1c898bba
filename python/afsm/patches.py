"""Visibility between two patches (Eisemann and Decoret 2007)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._values import Vector, vector, whole

_MOST_GRID = 128


@dataclass(frozen=True, eq=False)
class Patch:
    """A parallelogram with the half-axes `u` and `v`, which faces u x v.

    It is cut into `grid` x `grid` cells, with a sample at each centre.
    """

    centre: ArrayLike
    u: ArrayLike
    v: ArrayLike
    grid: int = 32

    def __post_init__(self) -> None:
        whole(self.grid, "grid", 1, _MOST_GRID)

    def samples(self) -> NDArray[np.float64]:
        """Of the shape (grid, grid, 3). Rows step along `v`, and columns along `u`."""
        centre, u, v = np.array(self._vectors())
        steps = (2 * np.arange(self.grid) + 1) / self.grid - 1
        return np.asarray(centre + steps[None, :, None] * u + steps[:, None, None] * v)

    def _vectors(self) -> list[Vector]:
        return [vector(self.centre, "centre"), vector(self.u, "u"), vector(self.v, "v")]


@dataclass(frozen=True, eq=False)
class PatchResult:
    """What `Scene.patches` finds."""

    unblocked_rays: int
    visible_fraction: float
    """Of all rays, whichever way the patches face."""
    view_factor: float
    """The share of what leaves the source's front that reaches the target's."""
    reverse_view_factor: float
    source_map: NDArray[np.float32]
    """For each of the source's samples, the share of the target that it sees."""
    target_map: NDArray[np.float32]
    masks: NDArray[np.uint8] | None
    """For each of the source's samples, a bit for each of the target's."""


def _query(
    scene: _native.Scene, source: Patch, target: Patch, wants_masks: bool, caster_mask: int
) -> PatchResult:
    source_map, target_map = (np.empty((p.grid, p.grid), np.float32) for p in (source, target))
    masks = (
        np.empty((*source_map.shape, (target_map.size + 7) // 8), np.uint8) if wants_masks else None
    )
    totals = scene.query_patches(
        source._vectors(),
        source.grid,
        target._vectors(),
        target.grid,
        None if masks is None else _native.Array.to_write(masks),
        _native.Array.to_write(source_map),
        _native.Array.to_write(target_map),
        caster_mask,
    )
    return PatchResult(*totals, source_map, target_map, masks)
