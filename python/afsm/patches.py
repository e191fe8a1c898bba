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
    """A parallelogram with a grid of samples, for `Scene.patches`.

    It faces along the cross product u x v, which matters only for view factors.

    Args:
        centre: The position of its centre, (3,).
        u: A half-axis (3,): the vector from the centre to the middle of a side.
        v: The other half-axis.
        grid: The number of cells along each side, up to 128. Each has a sample at its centre.
    """

    centre: ArrayLike
    u: ArrayLike
    v: ArrayLike
    grid: int = 32

    def __post_init__(self) -> None:
        whole(self.grid, "grid", 1, _MOST_GRID)

    def samples(self) -> NDArray[np.float64]:
        """Returns the samples' positions, (grid, grid, 3). Rows step along v, columns along u."""
        centre, u, v = np.array(self._vectors())
        steps = (2 * np.arange(self.grid) + 1) / self.grid - 1
        return np.asarray(centre + steps[None, :, None] * u + steps[:, None, None] * v)

    def _vectors(self) -> list[Vector]:
        return [vector(self.centre, "centre"), vector(self.u, "u"), vector(self.v, "v")]


@dataclass(frozen=True, eq=False)
class PatchResult:
    """The visibility between two patches, as `Scene.patches` returns it."""

    unblocked_rays: int
    """The number of pairs of a source sample and a target sample that see each other."""
    visible_fraction: float
    """The unblocked share of all rays, whichever way the patches face."""
    view_factor: float
    """The share of the diffuse light leaving the source's front that reaches the target's."""
    reverse_view_factor: float
    """The view factor from the target to the source."""
    source_map: NDArray[np.float32]
    """For each source sample, the share of the target that it sees, as float32 (grid, grid)."""
    target_map: NDArray[np.float32]
    """For each target sample, the share of the source that it sees, as float32 (grid, grid)."""
    masks: NDArray[np.uint8] | None
    """For each source sample, a bit for each target sample; or None if not asked for.

    It is uint8 (grid, grid, bytes), which `unpack_masks` turns into booleans.
    """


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
