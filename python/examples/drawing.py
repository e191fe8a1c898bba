"""A picture of values on a mesh and on the ground under it, with z up."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import trimesh
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from numpy.typing import NDArray

Array = NDArray[Any]
# Right, up, and towards the viewer, who is in the south-east.
VIEW = np.array([(0.8, 0.6, 0), (-0.36, 0.48, 0.8), (0.48, -0.64, 0.6)])


def draw(
    name: str,
    mesh: trimesh.Trimesh,
    face_values: Array,
    on_ground: Callable[[Array], Array],
    label: str,
    colors: str,
    most: float,
) -> None:
    """`on_ground` gets the points (H, W, 3) that the pixels show."""
    seen = mesh.triangles @ VIEW.T
    low, high = seen.min((0, 1))[:2], seen.max((0, 1))[:2]
    half = 0.7 * max((high - low) / (1.5, 1)) * np.array((1.5, 1))
    low, high = (low + high) / 2 - half, (low + high) / 2 + half
    right, up = np.meshgrid(np.linspace(low[0], high[0], 600), np.linspace(low[1], high[1], 400))
    pixels = right[..., None] * VIEW[0] + up[..., None] * VIEW[1]
    ground = pixels - pixels[..., 2:] / VIEW[2, 2] * VIEW[2]
    ground[..., 2] = 0

    figure, axes = plt.subplots(figsize=(8, 4.6), layout="constrained")
    scale = Normalize(0, most)
    axes.imshow(
        on_ground(ground), colors, scale, origin="lower", extent=(low[0], high[0], low[1], high[1])
    )
    order = np.argsort(seen[..., 2].mean(1))
    order = order[mesh.face_normals[order] @ VIEW[2] > 0]
    faces = PolyCollection(
        list(seen[order, :, :2]),
        array=face_values[order],
        cmap=colors,
        norm=scale,
        edgecolors="face",
        linewidths=0.3,
    )
    figure.colorbar(axes.add_collection(faces), label=label, shrink=0.8)
    axes.set_axis_off()
    figure.savefig(name, dpi=110)
