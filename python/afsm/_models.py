"""Reads the meshes of trimesh, PyVista and Open3D by their attributes, without importing those."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _values
from .casters import Mesh
from .errors import AfsmWarning, ArgumentError, UnsupportedError

_FULL_ALPHA = 255


class Part(NamedTuple):
    """One mesh of a model, and the transforms of its instances."""

    name: str
    vertices: NDArray[Any]
    faces: NDArray[Any]
    transforms: NDArray[np.float64]
    source: Any = None


def is_group(model: Any) -> bool:
    """Returns whether the model has several meshes: a trimesh scene or a PyVista MultiBlock."""
    return (hasattr(model, "graph") and hasattr(model, "geometry")) or hasattr(model, "n_blocks")


def _surface_of(grid: Any) -> Any:
    """Returns a PyVista grid's surface. Versions that have an `algorithm` warn if it is omitted."""
    if "algorithm" in inspect.signature(grid.extract_surface).parameters:
        return grid.extract_surface(algorithm=None)
    return grid.extract_surface()


def _arrays_of(model: Any) -> tuple[Any, Any] | None:
    """Returns a mesh's vertices and faces, or None if it has only points or lines."""
    if isinstance(model, tuple) and len(model) == 2:
        return model
    if hasattr(model, "extract_surface"):
        # PyVista: grids have a surface too, and faces may be polygons or strips.
        surface = (model if hasattr(model, "n_lines") else _surface_of(model)).triangulate()
        return surface.points, np.reshape(surface.faces, (-1, 4))[:, 1:]
    if hasattr(model, "to_legacy") and hasattr(model, "triangle"):
        return model.vertex.positions.cpu().numpy(), model.triangle.indices.cpu().numpy()
    if hasattr(model, "vertices"):
        # trimesh's `triangles` are positions, and Open3D's are indices.
        faces = model.faces if hasattr(model, "faces") else getattr(model, "triangles", None)
        return None if faces is None else (model.vertices, faces)
    raise TypeError(
        "expected a mesh of trimesh, PyVista or Open3D, a scene of trimesh, or (vertices, faces), "
        f"not {type(model).__name__}"
    )


def _members(model: Any, name: str) -> Iterator[tuple[str, Any, list[Any]]]:
    if hasattr(model, "n_blocks"):
        for index, block in enumerate(model):
            if block is not None:
                own = model.get_block_name(index) or str(index)
                yield from _members(block, f"{name}/{own}" if name else own)
    elif is_group(model):
        places: dict[str, list[Any]] = {}
        for node in model.graph.nodes_geometry:
            transform, key = model.graph[node]
            places.setdefault(key, []).append(transform)
        for key, transforms in places.items():
            yield key, model.geometry[key], transforms
    else:
        yield name, model, [np.eye(4)]


def _own_part(mesh: Mesh) -> Part:
    record = mesh._record
    if record.vertices is None or not record.is_on_host():
        raise UnsupportedError("the mesh was given in GPU memory, and cannot be read back")
    faces = np.arange(record.vertex_count) if record.faces is None else record.faces
    rows = np.reshape([each.transform for each in record.instances], (-1, 3, 4))
    return Part("", record.vertices.reshape(-1, 3), faces.reshape(-1, 3), rows)


def parts_of(model: Any) -> list[Part]:
    """Returns those of a model's meshes that have triangles, with 3x4 transforms."""
    if isinstance(model, Mesh):
        return [_own_part(model)]
    parts = []
    for name, member, transforms in _members(model, ""):
        arrays = _arrays_of(member)
        if arrays is not None and len(arrays[1]):
            vertices, faces = (_values.numbers(np.asarray(each), "the mesh") for each in arrays)
            _values.check_rows(vertices.shape, 3, "vertices")
            _values.check_rows(faces.shape, 3, "faces")
            parts.append(
                Part(name, vertices, faces, _values.transforms(transforms, "nodes"), member)
            )
    if not parts:
        raise ArgumentError("the model has no triangles")
    return parts


def apply_material(part: Part, mesh: Mesh) -> bool:
    """Gives the mesh the holes of its trimesh material. Returns False if nothing is left of it."""
    visual = getattr(part.source, "visual", None)
    material = getattr(visual, "material", None)
    # glTF's materials have an alpha mode. In other formats, a texture's alpha is a mask.
    is_gltf = hasattr(material, "alphaMode")
    mode = getattr(material, "alphaMode", "MASK") or "OPAQUE"
    picture = getattr(material, "baseColorTexture" if is_gltf else "image", None)
    factor = getattr(material, "baseColorFactor" if is_gltf else "diffuse", None)
    alpha = factor[3] / _FULL_ALPHA if factor is not None and len(factor) == 4 else 1
    named = f"the material of {part.name!r}" if part.name else "the mesh's material"
    if mode == "BLEND" or (not is_gltf and alpha < 1):
        message = f"{named} is blended, and casts a solid shadow: see Mesh.set_transmittance"
        warnings.warn(message, AfsmWarning, stacklevel=3)
    cutoff = getattr(material, "alphaCutoff", None)
    cutoff = 0.5 if cutoff is None else cutoff
    if mode != "MASK" or cutoff <= 0:
        return True
    if is_gltf and alpha < cutoff:
        return False
    if picture is None:
        return True
    texels = np.asarray(picture.convert("RGBA"))[::-1, :, 3]
    threshold = cutoff / alpha if is_gltf else cutoff
    if texels.min() >= _FULL_ALPHA * threshold:
        return True
    uvs = getattr(visual, "uv", None)
    if uvs is None:
        message = f"{named} has holes but no texture coordinates, and casts a solid shadow"
        warnings.warn(message, AfsmWarning, stacklevel=3)
    else:
        mesh.set_cutout(uvs, texels, threshold=threshold)
    return True


def heightfield(
    elevation: Any, spacing: Any, origin: Any, axes: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Returns a terrain's vertices and faces. The rows of ``axes`` are east, north and up."""
    if isinstance(elevation, np.ma.MaskedArray):
        elevation = np.where(np.ma.getmaskarray(elevation), np.nan, elevation.data)
    heights = _values.numbers(elevation, "elevation").astype(np.float64)
    steps = _values.numbers(spacing, "spacing").astype(np.float64)
    if heights.ndim != 2 or min(heights.shape) < 2:
        raise ArgumentError(f"elevation must be at least 2 x 2, not of the shape {heights.shape}")
    if steps.shape not in ((), (2,)) or not np.all(np.isfinite(steps) & (steps != 0)):
        raise ArgumentError(f"spacing must be one or two numbers that are not 0, not {spacing!r}")
    east, north = np.broadcast_to(steps, 2)
    rows, columns = np.indices(heights.shape)
    is_known = ~np.isnan(heights)
    local = np.stack([columns * east, rows * north, np.where(is_known, heights, 0)], -1)
    vertices = local.reshape(-1, 3) @ axes + _values.vector(origin, "origin")
    width = heights.shape[1]
    first = (rows * width + columns)[:-1, :-1].reshape(-1, 1)
    faces = (first + np.array([0, 1, width + 1, 0, width + 1, width])).reshape(-1, 3)
    faces = faces[is_known.ravel()[faces].all(1)]
    return vertices, faces if east * north > 0 else faces[:, ::-1]
