"""Points that cover a surface evenly, as a daylight or solar study needs them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._models import parts_of
from ._values import real
from .errors import ArgumentError, LimitError

_MOST_SENSORS = 2**31


class Sensors(NamedTuple):
    """Points that cover a surface, as `sensors` returns them: a named tuple of four arrays.

    Each array has a row for each sensor. ``np.bincount(faces, areas * values)`` integrates the
    sensors' values over each face.
    """

    points: NDArray[np.float64]
    """The positions, float64 (N, 3). They lie on their faces, so a query needs no offset."""
    normals: NDArray[np.float64]
    """Unit normals, float64 (N, 3), on the side from which a face runs anticlockwise."""
    areas: NDArray[np.float64]
    """The area of each sensor's cell, float64 (N,). Those of one face add up to its area."""
    faces: NDArray[np.intp]
    """The index of each sensor's face, (N,). They count mesh by mesh, then instance by instance."""

    def __repr__(self) -> str:
        return f"Sensors({len(self.points)} points, over an area of {self.areas.sum():.6g})"


def _split(
    lengths: NDArray[Any], spacing: float
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Divides lengths into equal steps that are no longer than ``spacing``.

    Returns three arrays with an item for each step: the index of its length, its index within that
    length, and the number of steps in that length.
    """
    counts = np.maximum(np.ceil(lengths / spacing - 1e-9), 1)
    if counts.sum() > _MOST_SENSORS:
        raise LimitError(f"a spacing of {spacing} gives more than {_MOST_SENSORS} sensors")
    counts = counts.astype(np.intp)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners], counts[owners]


def sensors(mesh: Any, spacing: float) -> Sensors:
    """Covers a model with small cells, and puts a sensor at the centroid of each.

    Args:
        mesh: Anything that `Scene.add` takes, or a `Mesh`. Faces without an area get no sensor.
        spacing: The largest width of a cell, in the model's units. A face that is smaller gets one
            sensor.

    Returns:
        The `Sensors`, whose points and normals suit any query.
    """
    if not real(spacing, "spacing") > 0:
        raise ArgumentError(f"spacing must be above 0, not {spacing}")
    placed = [
        (part.vertices.astype(np.float64) @ rows[:, :3].T + rows[:, 3])[
            part.faces[:, ::-1] if np.linalg.det(rows[:, :3]) < 0 else part.faces
        ]
        for part in parts_of(mesh)
        for rows in part.transforms
    ]
    corners = np.concatenate([np.empty((0, 3, 3)), *placed])
    if not np.isfinite(corners).all():
        raise ArgumentError("the mesh has a vertex that is not finite")
    # Each face is cut into strips along its longest edge, and each strip into equal cells.
    longest = np.linalg.norm(np.roll(corners, -1, 1) - corners, axis=2).argmax(1)
    start, end, apex = (corners[np.arange(len(corners)), (longest + k) % 3] for k in range(3))
    base, side = end - start, apex - start
    normals = np.cross(base, side)
    doubled = np.linalg.norm(normals, axis=1)
    kept = np.flatnonzero(doubled > 0)
    width = np.linalg.norm(base[kept], axis=1)
    face, strip, strips = _split(doubled[kept] / width, spacing)
    # These are the strip's two widths, as shares of the base.
    wide, narrow = 1 - strip / strips, 1 - (strip + 1) / strips
    owner, cell, cells = _split(wide * width[face], spacing)
    faces, wide, narrow = kept[face[owner]], wide[owner], narrow[owner]
    middle = 2 / 3 * (wide * wide + wide * narrow + narrow * narrow) / (wide + narrow)
    along = middle * (cell + 0.5) / cells
    return Sensors(
        start[faces] + (along[:, None] * base[faces] + (1 - middle)[:, None] * side[faces]),
        normals[faces] / doubled[faces, None],
        doubled[faces] / 2 * (wide * wide - narrow * narrow) / cells,
        faces,
    )
