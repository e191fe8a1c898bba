"""Meshes and their instances. They stay in their scene until they are removed."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _values
from ._editor import Editor
from ._exchange import Exchange, Input, Stream, is_on_device
from .errors import ArgumentError

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]
_WRAPS = {"repeat": 0, "clamp": 1, "mirror": 2}


def _one_transform(transform: ArrayLike | None) -> _native.Array:
    rows = _values.transforms(np.eye(4) if transform is None else transform, "transform")
    if rows.ndim != 2:
        raise ArgumentError("transform must be one matrix: Mesh.add_instances takes many")
    return _native.Array.to_read(rows)


def _without_palette(picture: Any) -> Any:
    """The array of a Pillow image has neither its palette nor its transparent colour."""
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


class Instance:
    """A mesh's place in its scene."""

    def __init__(self, editor: Editor, number: int) -> None:
        self._editor = editor
        self._number = self._id = number
        self._mask = _values.MOST_UINT32

    @property
    def id(self) -> int:
        """Its row in `Counts`. They are numbered from 0; those given one ID count as one."""
        return self._id

    @id.setter
    def id(self, value: int) -> None:
        number = _values.whole(value, "id")
        self._editor.change(lambda scene: scene.set_id(self._number, number))
        self._id = int(value)

    @property
    def mask(self) -> int:
        """32 bits, at first all set. It casts in the queries whose `caster_mask` shares one."""
        return self._mask

    @mask.setter
    def mask(self, value: int) -> None:
        bits = _values.whole(value, "mask")
        self._editor.change(lambda scene: scene.set_mask(self._number, bits))
        self._mask = int(value)

    def set_transform(self, transform: ArrayLike) -> None:
        """Moves it, by a 4x4 or 3x4 matrix with the translation in its last column."""
        rows = _one_transform(transform)
        self._editor.change(lambda scene: scene.set_transform(self._number, rows))

    def remove(self) -> None:
        """Takes it out of the scene. Its mesh stays."""
        self._editor.change(lambda scene: scene.remove_instance(self._number))


class Mesh:
    """A scene's copy of some triangles. Each of its instances casts their shadows."""

    def __init__(self, editor: Editor, number: int, vertex_count: int) -> None:
        self._editor = editor
        self._number = number
        self._vertex_count = vertex_count
        self._instance: Instance | None = None

    @property
    def instance(self) -> Instance:
        """The one that `Scene.add_mesh` made."""
        if self._instance is None:
            raise ArgumentError("the mesh was added with place=False")
        return self._instance

    def add_instance(self, transform: ArrayLike | None = None) -> Instance:
        """Places it once more, by a 4x4 or 3x4 matrix. That may mirror, shear or flatten."""
        rows = _one_transform(transform)
        return Instance(
            self._editor, self._editor.change(lambda scene: scene.add_instances(self._number, rows))
        )

    def add_instances(self, transforms: ArrayLike) -> list[Instance]:
        """Places it by each of (N, 4, 4) or (N, 3, 4) matrices. Very many share its triangles."""
        rows = _values.transforms(transforms, "transforms").reshape(-1, 3, 4)
        array = _native.Array.to_read(rows)
        first = self._editor.change(lambda scene: scene.add_instances(self._number, array))
        return [Instance(self._editor, first + i) for i in range(len(rows))]

    def set_vertices(self, vertices: Input, *, stream: Stream = None) -> None:
        """Replaces all of its vertices, as often as every frame. Their number stays."""
        exchange = Exchange(self._editor.scene, stream)
        array = exchange.vectors(vertices, "vertices")
        if math.prod(array.shape) != 3 * self._vertex_count:
            raise ArgumentError(
                f"the mesh has {self._vertex_count} vertices, but these are {array.shape}"
            )
        self._editor.change(
            lambda scene: scene.set_vertices(self._number, array, exchange.stream_on(scene)),
            is_on_device(vertices),
        )

    def set_cutout(
        self,
        uvs: ArrayLike,
        alpha: ArrayLike,
        *,
        threshold: float = 0.5,
        wrap: Wrap | tuple[Wrap, Wrap] = "repeat",
    ) -> None:
        """Gives it holes, as leaves and fences have.

        Args:
            uvs: Texture coordinates (V, 2). (0, 0) is the corner of ``alpha[0, 0]``, as in glTF.
                Those of OBJ files and of trimesh count v from the last row: pass ``alpha[::-1]``.
            alpha: A picture (H, W), or (H, W, 4) or (H, W, 2) for its last channel: uint8, bool, or
                floats from 0 to 1, which are rounded to 8 bits. Or an image of Pillow.
            threshold: A crossing blocks where its one texel has at least this share of full alpha.
            wrap: What lies beyond the picture's edge, for both of u and v or for each.
        """
        coordinates = _values.numbers(uvs, "uvs")
        _values.check_shape(coordinates.shape, (self._vertex_count, 2), "uvs")
        picture = _values.numbers(_without_palette(alpha), "alpha")
        picture = picture[..., -1] if picture.shape[2:] in ((2,), (4,)) else picture
        if picture.ndim != 2:
            raise ArgumentError(
                f"alpha must have the shape (H, W) or (H, W, 4), not {picture.shape}"
            )
        picture = _as_bytes(picture, "alpha")
        if not 0 < threshold <= 1:
            raise ArgumentError(f"threshold must be above 0 and at most 1, not {threshold}")
        pairs = _values.in_rows(coordinates, np.float32)
        texels = _values.in_rows(picture, np.uint8, 2)
        wraps = _wraps(wrap)
        least = math.ceil(255 * threshold)
        self._editor.change(
            lambda scene: scene.set_cutout(self._number, pairs, texels, wraps, least)
        )

    def clear_cutout(self) -> None:
        """Makes it solid again."""
        self._editor.change(lambda scene: scene.clear_cutout(self._number))

    def set_transmittance(
        self,
        factor: ArrayLike = 1,
        *,
        uvs: ArrayLike | None = None,
        texture: ArrayLike | None = None,
        wrap: Wrap | tuple[Wrap, Wrap] = "repeat",
    ) -> None:
        """Makes it translucent: each crossing multiplies a sample's light, and clears no bit.

        Args:
            factor: One number, or red, green and blue, from 0 to 1.
            uvs: As for `set_cutout`.
            texture: More factors, linear, (H, W) or (H, W, 3): uint8, or floats from 0 to 1.
            wrap: As for `set_cutout`.
        """
        given = _values.numbers(factor, "factor")
        rgb = _values.vector(np.broadcast_to(given, 3) if given.ndim == 0 else given, "factor")
        if (uvs is None) != (texture is None):
            raise ArgumentError("a texture of transmittances and its uvs come together")
        pairs = texels = None
        if uvs is not None and texture is not None:
            coordinates = _values.numbers(uvs, "uvs")
            _values.check_shape(coordinates.shape, (self._vertex_count, 2), "uvs")
            picture = _as_bytes(_values.numbers(texture, "texture"), "texture")
            picture = np.stack([picture] * 3, -1) if picture.ndim == 2 else picture
            if picture.shape[2:] != (3,):
                raise ArgumentError(
                    f"texture must have the shape (H, W) or (H, W, 3), not {picture.shape}"
                )
            pairs = _values.in_rows(coordinates, np.float32)
            texels = _values.in_rows(picture, np.uint8, 3)
        wraps = _wraps(wrap)
        self._editor.change(
            lambda scene: scene.set_transmittance(self._number, rgb, pairs, texels, wraps)
        )

    def clear_transmittance(self) -> None:
        """Makes it opaque again."""
        self._editor.change(lambda scene: scene.clear_transmittance(self._number))

    def remove(self) -> None:
        """Takes it out of the scene, with all of its instances."""
        self._editor.change(lambda scene: scene.remove_mesh(self._number))
