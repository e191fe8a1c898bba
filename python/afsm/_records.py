"""What a scene remembers of its meshes and instances, so that it can be pickled.

The library cannot give a mesh back, so the package keeps a copy of the arrays on the host.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _values


@dataclass(slots=True, eq=False)
class InstanceRecord:
    number: int
    """The instance's number in the native scene. An unpickled scene numbers everything anew."""
    transform: NDArray[np.float64]
    id: int
    mask: int = _values.MOST_UINT32


@dataclass(slots=True)
class Texture:
    uvs: NDArray[np.float32]
    texels: NDArray[np.uint8]
    wraps: list[int]

    def arguments(self) -> tuple[_native.Array, _native.Array, list[int]]:
        texels = _values.in_rows(self.texels, np.uint8, self.texels.ndim)
        return _values.in_rows(self.uvs, np.float32), texels, self.wraps


@dataclass(slots=True, eq=False)
class MeshRecord:
    number: int
    vertex_count: int
    triangle_count: int
    vertices: NDArray[Any] | None
    """A copy of the vertices, or None if they were given in GPU memory."""
    faces: NDArray[Any] | None
    has_device_faces: bool
    cutout: tuple[Texture, int] | None = None
    transmittance: tuple[_values.Vector, Texture | None] | None = None
    instances: dict[InstanceRecord, None] = field(default_factory=dict)
    """The mesh's instances, as the keys of a dictionary, which keeps their order."""

    def is_on_host(self) -> bool:
        return self.vertices is not None and not self.has_device_faces


def send_cutout(scene: _native.Scene, mesh: int, cutout: tuple[Texture, int]) -> None:
    scene.set_cutout(mesh, *cutout[0].arguments(), cutout[1])


def send_transmittance(
    scene: _native.Scene, mesh: int, transmittance: tuple[_values.Vector, Texture | None]
) -> None:
    factor, texture = transmittance
    scene.set_transmittance(
        mesh, factor, *(texture.arguments() if texture else (None, None, [0, 0]))
    )


def rebuild(scene: _native.Scene, mesh: MeshRecord) -> None:
    """Makes a mesh and its instances in another native scene, and records their new numbers."""
    assert mesh.vertices is not None
    faces = None if mesh.faces is None else _values.indices(mesh.faces, "faces")
    mesh.number = scene.add_mesh(_values.triples(mesh.vertices, "vertices"), faces, None)
    if mesh.cutout:
        send_cutout(scene, mesh.number, mesh.cutout)
    if mesh.transmittance:
        send_transmittance(scene, mesh.number, mesh.transmittance)
    if not mesh.instances:
        return
    transforms = np.array([each.transform for each in mesh.instances])
    first = scene.add_instances(mesh.number, _native.Array.to_read(transforms))
    for number, each in enumerate(mesh.instances, first):
        each.number = number
        if each.id != number:
            scene.set_id(number, each.id)
        if each.mask != _values.MOST_UINT32:
            scene.set_mask(number, each.mask)
