"""Meshes and their instances. They stay in their scene until they are removed."""

from __future__ import annotations

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _values
from ._editor import Editor
from ._exchange import Exchange, Input, Stream, is_on_device
from ._records import InstanceRecord, MeshRecord, Texture, send_cutout, send_transmittance
from .errors import ArgumentError

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]
_GONE = 2**64 - 1
_WRAPS = {"repeat": 0, "clamp": 1, "mirror": 2}


def _one_transform(transform: ArrayLike | None) -> NDArray[np.float64]:
    rows = _values.transforms(np.eye(4) if transform is None else transform, "transform")
    if rows.ndim != 2:
        raise ArgumentError("transform must be one matrix: Mesh.add_instances takes many")
    return rows


def _without_palette(picture: Any) -> Any:
    """Converts a Pillow image whose array would lack its palette or its transparent colour."""
    if not (hasattr(picture, "getpalette") and hasattr(picture, "convert")):
        return picture
    palette_mode = picture.palette.mode if picture.mode == "P" and picture.palette else ""
    if "transparency" in picture.info or picture.mode == "PA" or palette_mode.endswith("A"):
        return picture.convert("RGBA")
    if picture.mode in ("P", "CMYK", "RGBX"):
        return picture.convert("L")
    return picture


def _as_bytes(picture: NDArray[Any], name: str) -> NDArray[Any]:
    if picture.dtype == np.uint8:
        return picture
    if not np.all((picture >= 0) & (picture <= 1)):
        raise ArgumentError(
            f"{name} of {picture.dtype} must be from 0 to 1; only uint8 runs to 255"
        )
    return np.asarray(np.rint(picture * 255.0))


def _wraps(wrap: Wrap | tuple[Wrap, Wrap]) -> list[int]:
    along_u, along_v = (wrap, wrap) if isinstance(wrap, str) else wrap
    return [_values.choice(each, "wrap", _WRAPS) for each in (along_u, along_v)]


def _host_copy(values: Any, name: str, into: NDArray[Any] | None = None) -> NDArray[Any] | None:
    """Copies an array, into ``into`` if that fits. Returns None for an array on a GPU."""
    if is_on_device(values):
        return None
    array = _values.numbers(values, name)
    if into is None or into.shape != array.shape or into.dtype != array.dtype:
        return array.copy()
    into[...] = array
    return into


def _texture(uvs: NDArray[Any], picture: NDArray[Any], wrap: Wrap | tuple[Wrap, Wrap]) -> Texture:
    return Texture(
        np.array(uvs, np.float32, order="C"), np.array(picture, np.uint8, order="C"), _wraps(wrap)
    )


class Instance:
    """One placement of a `Mesh` in its scene, with a transform, an ID and a caster mask.

    `Mesh.add_instance` and `Scene.add_mesh` make instances. One stays in the scene until it is
    removed, whether or not this object is kept. Changing it after that raises `ArgumentError`.
    """

    def __init__(self, editor: Editor, mesh: MeshRecord, record: InstanceRecord) -> None:
        self._editor = editor
        self._mesh = mesh
        self._record = record

    @property
    def _number(self) -> int:
        """The instance's number in the native scene, or once it is removed an invalid one."""
        is_there = self._record in self._mesh.instances and self._mesh in self._editor.meshes
        return self._record.number if is_there else _GONE

    def __repr__(self) -> str:
        if self._number == _GONE:
            return "Instance(removed)"
        mask = "" if self.mask == _values.MOST_UINT32 else f", mask={self.mask:#x}"
        place = ", ".join(f"{each:g}" for each in self._record.transform[:, 3])
        return f"Instance(id={self.id}, at ({place}){mask})"

    @property
    def id(self) -> int:
        """The ID under which `Scene.count` counts this instance, and its row in the `Counts`.

        A scene numbers its instances from 0 as they are added. Assign to this to change it.
        Instances that share an ID count as one.
        """
        return self._record.id

    @id.setter
    def id(self, value: int) -> None:
        number = _values.whole(value, "id")
        self._editor.change(lambda scene: scene.set_id(self._number, number))
        self._record.id = int(value)

    @property
    def mask(self) -> int:
        """The 32-bit caster mask, which chooses the lights and queries that it casts shadows in.

        The instance casts a shadow if this shares a bit with the ``caster_mask`` of the query and
        the light. At first every bit is set. Assign 0 to hide it from every light.
        """
        return self._record.mask

    @mask.setter
    def mask(self, value: int) -> None:
        bits = _values.whole(value, "mask")
        self._editor.change(lambda scene: scene.set_mask(self._number, bits))
        self._record.mask = int(value)

    def set_transform(self, transform: ArrayLike) -> None:
        """Replaces the instance's transform, as often as every frame.

        Args:
            transform: An affine 4x4 or 3x4 matrix from the mesh's coordinates to the world's, with
                the translation in its last column.
        """
        rows = _one_transform(transform)
        array = _native.Array.to_read(rows)
        self._editor.change(lambda scene: scene.set_transform(self._number, array))
        self._record.transform = rows

    def remove(self) -> None:
        """Takes the instance out of the scene. Its mesh stays."""
        self._editor.change(lambda scene: scene.remove_instance(self._number))
        self._mesh.instances.pop(self._record, None)


class Mesh:
    """A scene's copy of some triangles. Each of its instances casts their shadows.

    `Scene.add_mesh`, `Scene.add` and `Scene.add_heightfield` make meshes. One stays in the scene
    until it is removed, whether or not this object is kept. Changing it after that raises
    `ArgumentError`.
    """

    def __init__(self, editor: Editor, record: MeshRecord) -> None:
        self._editor = editor
        self._record = record
        self._instance: Instance | None = None

    @property
    def _number(self) -> int:
        return self._record.number if self._record in self._editor.meshes else _GONE

    def __repr__(self) -> str:
        record = self._record
        if self._number == _GONE:
            return "Mesh(removed)"
        kinds = ", cut-out" * bool(record.cutout) + ", translucent" * bool(record.transmittance)
        counts = f"triangles={record.triangle_count}, instances={len(record.instances)}"
        return f"Mesh(vertices={record.vertex_count}, {counts}{kinds})"

    @property
    def instances(self) -> list[Instance]:
        """A list of the mesh's instances that have not been removed, oldest first."""
        return [Instance(self._editor, self._record, each) for each in self._record.instances]

    @property
    def instance(self) -> Instance:
        """The `Instance` that `Scene.add_mesh` made, or the first that `Scene.add` made.

        Raises:
            ArgumentError: The mesh was added with ``place=False``.
        """
        if self._instance is None:
            raise ArgumentError("the mesh was added with place=False")
        return self._instance

    def add_instance(self, transform: ArrayLike | None = None) -> Instance:
        """Places the mesh once more, and returns the new `Instance`.

        Args:
            transform: An affine 4x4 or 3x4 matrix with the translation in its last column, or None
                for the identity. It may mirror, shear or flatten.
        """
        return self.add_instances(_one_transform(transform))[0]

    def add_instances(self, transforms: ArrayLike) -> list[Instance]:
        """Places the mesh many times, and returns a list with each new `Instance`.

        Instances that are repeated often share the mesh's triangles instead of copying them.

        Args:
            transforms: (N, 4, 4) or (N, 3, 4) matrices, each as for `add_instance`.
        """
        rows = _values.transforms(transforms, "transforms").reshape(-1, 3, 4)
        array = _native.Array.to_read(rows)
        first = self._editor.change(lambda scene: scene.add_instances(self._number, array))
        offset = self._editor.id_offset
        records = [InstanceRecord(n, each, n + offset) for n, each in enumerate(rows, first)]
        self._record.instances.update(dict.fromkeys(records))
        made = [Instance(self._editor, self._record, each) for each in records]
        for each in made if offset else ():
            each.id = each._record.id
        return made

    def set_vertices(self, vertices: Input, *, stream: Stream = None) -> None:
        """Replaces all of the mesh's vertices, as often as every frame. Its faces stay.

        Args:
            vertices: (V, 3), as many as the mesh has, on the host or on the scene's GPU.
            stream: The CUDA stream to work on, as for `Scene.fractions`.
        """
        exchange = Exchange(self._editor.scene, stream)
        array = exchange.vectors(vertices, "vertices")
        if math.prod(array.shape) != 3 * self._record.vertex_count:
            raise ArgumentError(
                f"the mesh has {self._record.vertex_count} vertices, but these are {array.shape}"
            )
        self._editor.change(
            lambda scene: scene.set_vertices(self._number, array, exchange.stream_on(scene)),
            is_on_device(vertices),
        )
        self._record.vertices = _host_copy(vertices, "vertices", self._record.vertices)

    def set_cutout(
        self,
        uvs: ArrayLike,
        alpha: ArrayLike,
        *,
        threshold: float = 0.5,
        wrap: Wrap | tuple[Wrap, Wrap] = "repeat",
    ) -> None:
        """Gives the mesh holes through an alpha test, as leaves and fences have.

        A ray is blocked where the one texel at its crossing is opaque: nothing is filtered.

        Args:
            uvs: Texture coordinates (V, 2). (0, 0) is the corner of ``alpha[0, 0]``, as in glTF.
                Those of OBJ files and of trimesh count v from the last row, so for them pass
                ``alpha[::-1]``.
            alpha: A Pillow image, or an array (H, W). Of (H, W, 4) or (H, W, 2), the last channel
                is used. It holds uint8, bool, or floats from 0 to 1, which are rounded to 8 bits.
            threshold: The least alpha that blocks light, above 0 and at most 1.
            wrap: How the texture continues past its edges: ``"repeat"``, ``"clamp"`` or
                ``"mirror"``, or a pair of those for u and v.

        Raises:
            UnsupportedError: The mesh has a texture of transmittances.
        """
        coordinates = _values.numbers(uvs, "uvs")
        _values.check_shape(coordinates.shape, (self._record.vertex_count, 2), "uvs")
        picture = _values.numbers(_without_palette(alpha), "alpha")
        picture = picture[..., -1] if picture.shape[2:] in ((2,), (4,)) else picture
        if picture.ndim != 2:
            raise ArgumentError(
                f"alpha must have the shape (H, W) or (H, W, 4), not {picture.shape}"
            )
        picture = _as_bytes(picture, "alpha")
        if not 0 < threshold <= 1:
            raise ArgumentError(f"threshold must be above 0 and at most 1, not {threshold}")
        cutout = _texture(coordinates, picture, wrap), math.ceil(255 * threshold)
        self._editor.change(lambda scene: send_cutout(scene, self._number, cutout))
        self._record.cutout = cutout

    def clear_cutout(self) -> None:
        """Removes the holes that `set_cutout` gave the mesh."""
        self._editor.change(lambda scene: scene.clear_cutout(self._number))
        self._record.cutout = None

    def set_transmittance(
        self,
        factor: ArrayLike = 1,
        *,
        uvs: ArrayLike | None = None,
        texture: ArrayLike | None = None,
        wrap: Wrap | tuple[Wrap, Wrap] = "repeat",
    ) -> None:
        """Makes the mesh translucent, as glass or an awning is.

        Each crossing of one of its triangles then multiplies a sample's light, which goes straight
        on. `Scene.masks` ignores translucent meshes; fractions, colours and sums measure the light
        that is left.

        Args:
            factor: The share of light that one crossing passes, from 0 to 1: one number, or red,
                green and blue.
            uvs: Texture coordinates (V, 2) for ``texture``, as for `set_cutout`.
            texture: Linear values that multiply ``factor``, (H, W) or (H, W, 3). It holds uint8, or
                floats from 0 to 1.
            wrap: How the texture continues past its edges, as for `set_cutout`.

        Raises:
            UnsupportedError: A texture is given, and the mesh has a cut-out.
        """
        given = _values.numbers(factor, "factor")
        rgb = _values.vector(np.broadcast_to(given, 3) if given.ndim == 0 else given, "factor")
        if (uvs is None) != (texture is None):
            raise ArgumentError("a texture of transmittances and its uvs come together")
        _wraps(wrap)
        tints = None
        if uvs is not None and texture is not None:
            coordinates = _values.numbers(uvs, "uvs")
            _values.check_shape(coordinates.shape, (self._record.vertex_count, 2), "uvs")
            picture = _as_bytes(_values.numbers(texture, "texture"), "texture")
            picture = np.stack([picture] * 3, -1) if picture.ndim == 2 else picture
            if picture.shape[2:] != (3,):
                raise ArgumentError(
                    f"texture must have the shape (H, W) or (H, W, 3), not {picture.shape}"
                )
            tints = _texture(coordinates, picture, wrap)
        self._editor.change(lambda scene: send_transmittance(scene, self._number, (rgb, tints)))
        self._record.transmittance = rgb, tints

    def clear_transmittance(self) -> None:
        """Makes a translucent mesh opaque again."""
        self._editor.change(lambda scene: scene.clear_transmittance(self._number))
        self._record.transmittance = None

    def remove(self) -> None:
        """Takes the mesh out of the scene, with all of its instances."""
        self._editor.change(lambda scene: scene.remove_mesh(self._number))
        self._editor.meshes.pop(self._record, None)
        self._record.vertices = self._record.faces = None
