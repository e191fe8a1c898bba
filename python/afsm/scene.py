"""The shadow casters, and the questions that can be asked of them."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _models, _native, _sums, _values, patches
from ._editor import Editor
from ._exchange import Bytes, Doubles, Exchange, Floats, Input, Stream, is_on_device
from ._hairlines import find_hairlines
from ._progress import Progress, listener_for
from ._records import MeshRecord
from ._values import Vector, real, whole
from .camera import Camera
from .casters import Mesh, _host_copy
from .counts import Counts
from .device import Device, _device_of
from .errors import AfsmWarning, ArgumentError, UnsupportedError
from .lights import Disk, Light, Rect, _handle_of
from .patches import Patch, PatchResult
from .results import ExactResult, QueryResult, Stats, _fragments_of
from .skies import Ambient, compass, unit_up
from .view import View, _fractions, _points
from .volume import Volume

# A query's outputs, in the order that the native module takes them.
_MASKS, _FRACTIONS, _COLORS, _WORKLOAD = range(4)
# As afsm_projection.
_PERSPECTIVE, _PARALLEL, _CUBE = range(3)
_AMBIENT = Ambient(weights=np.ones(256))


def _add_stats(total: dict[str, Any], part: dict[str, Any], sign: int) -> dict[str, Any]:
    """Adds or takes off times and counts. Peaks stay those of `total`."""
    total = dict(total)
    for key, value in part.items():
        if isinstance(value, dict):
            total[key] = _add_stats(total[key], value, sign)
        elif not key.startswith("peak"):
            total[key] = max(total[key] + sign * value, 0 * value)
    return total


def _limit(max_distance: float | None) -> float:
    """As the library takes it: 0 for none."""
    if max_distance is not None and not real(max_distance, "max_distance") > 0:
        raise ArgumentError(f"max_distance must be above 0, or None, not {max_distance}")
    return float(max_distance or 0)


class Scene:
    """Triangles that cast shadows, on one device.

    Any thread may use it. Its calls release the GIL and take turns, and separate scenes work at the
    same time. Its memory goes once nothing refers to it, nor to anything that it has returned.
    It can be pickled and deep-copied, together with any of its meshes and instances.

    Args:
        device: ``"auto"`` for the first usable GPU or else the CPU, ``"cpu"``, or ``"cuda:N"``.
        threads: On the CPU. By default, one for each usable core.
        isa: ``"portable"``, ``"avx2"`` or ``"avx512"``. They differ in speed only.
        up: ``"y"``, ``"z"`` or a vector. Skies and heightfields follow it.
    """

    def __init__(
        self,
        device: str | Device = "auto",
        *,
        threads: int | None = None,
        isa: str = "best",
        up: ArrayLike | str = "y",
    ) -> None:
        self._start(unit_up(up), Editor(str(device), threads, isa))

    def _start(self, up: Vector, editor: Editor) -> None:
        self._up = up
        self._editor = editor
        self._scene = editor.scene
        # The statistics of the queries that it asks of itself, which are not the caller's.
        self._own_work: dict[str, Any] = {}

    @property
    def device(self) -> Device:
        """The one that it runs on."""
        return _device_of(self._scene.device())

    @property
    def up(self) -> Vector:
        """Of length 1."""
        return self._up

    def __repr__(self) -> str:
        meshes = list(self._editor.meshes)
        instances = sum(len(mesh.instances) for mesh in meshes)
        triangles = sum(mesh.triangle_count * len(mesh.instances) for mesh in meshes)
        counts = f", meshes={len(meshes)}, instances={instances}, triangles={triangles}"
        up = "" if self._up == (0, 1, 0) else f", up={self._up}"
        return f"Scene(device='{self.device}'{up}{counts if meshes else ''})"

    def __getstate__(self) -> tuple[Vector, Editor]:
        return self._up, self._editor

    def __setstate__(self, state: tuple[Vector, Editor]) -> None:
        self._start(*state)

    def _contents(self) -> tuple[Vector, list[MeshRecord]]:
        """What is in it, without the device that it is on."""
        return self._up, self._editor.records()

    @classmethod
    def _from_contents(
        cls, contents: tuple[Vector, list[MeshRecord]], threads: int | None
    ) -> Scene:
        scene = cls(threads=threads, up=contents[0])
        scene._up = contents[0]
        scene._editor.restore(contents[1])
        return scene

    def _upright(self, light: Light) -> Light:
        _handle_of(light)
        return light._in_scene(self._up)

    def add(self, model: Any, *, transform: ArrayLike | None = None) -> Any:
        """Copies another library's model into the scene, with its instances and cut-outs.

        Args:
            model: A mesh of trimesh, PyVista or Open3D; a scene of trimesh, or PyVista's blocks; or
                a tuple of vertices and faces. Points and lines in it are left out.
            transform: As for `add_mesh`, after the model's own.

        Returns:
            A `Mesh`; for a scene or blocks, a dictionary of them by their names.
        """
        outer = _values.transforms(np.eye(4) if transform is None else transform, "transform")
        _values.check_shape(outer.shape, (3, 4), "transform")
        added: dict[str, Mesh] = {}
        try:
            for part in _models.parts_of(model):
                name = part.name if part.name not in added else f"{part.name} {len(added)}"
                mesh = added[name] = self.add_mesh(part.vertices, part.faces, place=False)
                places = outer[:, :3] @ part.transforms
                places[..., 3] += outer[:, 3]
                if _models.apply_material(part, mesh) and len(places):
                    mesh._instance = mesh.add_instances(places)[0]
        except BaseException:
            for mesh in added.values():
                mesh.remove()
            raise
        return added if _models.is_group(model) else added[""]

    def add_heightfield(
        self, elevation: ArrayLike, spacing: ArrayLike = 1, *, origin: ArrayLike = (0, 0, 0)
    ) -> Mesh:
        """Adds terrain, with two triangles for each cell of a grid of heights along `up`.

        Args:
            elevation: (H, W). Columns run east, along x, and rows north, which is y if z is up and -z
                if y is. A NaN or a masked height leaves a hole.
            spacing: Between columns and between rows, or one for both. For a raster whose first row
                is its northern one, the second is negative.
            origin: Where ``elevation[0, 0]`` would be at a height of 0.
        """
        return self.add_mesh(*_models.heightfield(elevation, spacing, origin, compass(self._up)))

    def add_mesh(
        self,
        vertices: Input,
        faces: Input | None = None,
        *,
        transform: ArrayLike | None = None,
        place: bool = True,
        stream: Stream = None,
    ) -> Mesh:
        """Copies a mesh into the scene. Its triangles block from both sides.

        Args:
            vertices: (V, 3). Floats are best left as floats: see `fractions`.
            faces: (F, 3), of any integer type. Without them, every three vertices are a triangle.
            transform: A 4x4 or 3x4 matrix, with the translation in its last column.
            place: With False it casts nothing until it gets instances.
            stream: As for `fractions`.
        """
        if transform is not None and not place:
            raise ArgumentError("a mesh with place=False takes no transform")
        exchange = Exchange(self._scene, stream)
        rows = exchange.vectors(vertices, "vertices")
        count = math.prod(rows.shape[:-1])
        if faces is None and count % 3:
            raise ArgumentError(
                f"without faces, the vertices must come in threes: there are {count}"
            )
        triangles = None if faces is None else exchange.faces(faces)
        number = self._editor.change(
            lambda scene: scene.add_mesh(rows, triangles, exchange.stream_on(scene)),
            is_on_device(vertices) or is_on_device(faces),
        )
        record = MeshRecord(
            number,
            count,
            count // 3 if triangles is None else math.prod(triangles.shape[:-1]),
            _host_copy(vertices, "vertices"),
            None if faces is None else _host_copy(faces, "faces"),
            is_on_device(faces),
        )
        self._editor.meshes[record] = None
        mesh = Mesh(self._editor, record)
        try:
            mesh._instance = mesh.add_instance(transform) if place else None
        except BaseException:
            mesh.remove()
            raise
        return mesh

    def commit(self) -> None:
        """Prepares the casters after changes. A query does so when needed; this chooses when."""
        self._scene.commit()

    def fractions(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        out: Floats | None = None,
        stream: Stream = None,
    ) -> Floats:
        """The share of the light's samples that each point sees, weighted if the light has weights.

        A point may lie on a surface: there is no bias to set. How near it has to be follows from
        its type, so do not widen float32 points to float64.

        Args:
            points: (..., 3), in any order.
            light: Any of afsm's lights.
            normals: Of the same shape, or one for all. Samples below a point's horizon are blocked.
            offset: Moves each point this far along its unit normal first.
            max_distance: Triangles farther than this do not block. See also
                `ambient_occlusion`.
            caster_mask: Only the instances whose `Instance.mask` shares a bit with this cast.
            progress: True for a percentage on standard error, or a function of the share that is
                done. If that raises, the query stops, as it does for Ctrl-C.
            out: An array for the result, on the host or on the scene's GPU.
            stream: The CUDA stream to work on. For arrays of PyTorch or CuPy, it is by default
                their current one.

        Returns:
            float32 of the shape (...): a NumPy array, or a `DeviceArray` if an input is on the GPU.
        """
        return self._ask(
            {_FRACTIONS: out},
            points,
            light,
            normals,
            offset,
            max_distance,
            caster_mask,
            progress,
            stream,
        )[_FRACTIONS]

    def masks(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        out: Bytes | None = None,
        stream: Stream = None,
    ) -> Bytes:
        """Which samples each point sees, as uint8 (..., ceil(samples / 8)).

        `unpack_masks` makes booleans of them, in the order of `light_samples`. The arguments are
        those of `fractions`.
        """
        return self._ask(
            {_MASKS: out},
            points,
            light,
            normals,
            offset,
            max_distance,
            caster_mask,
            progress,
            stream,
        )[_MASKS]

    def colors(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        out: Floats | None = None,
        stream: Stream = None,
    ) -> Floats:
        """The visible samples' colours, summed, over the number of samples, as float32 (..., 3).

        The arguments are those of `fractions`.
        """
        return self._ask(
            {_COLORS: out},
            points,
            light,
            normals,
            offset,
            max_distance,
            caster_mask,
            progress,
            stream,
        )[_COLORS]

    def irradiance(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        shading_normals: Input | None = None,
        rgb: bool | None = None,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        out: Floats | None = None,
        stream: Stream = None,
    ) -> Floats:
        """Sums each visible sample by its weight, its colour, its distance and both cosines.

        Flat lights, meshes and globes have a radiance of 1, and other positions a radiant intensity
        of 1. Directions give the sum of weight x cosine, where weights are 1 / N by default. The
        other arguments are those of `fractions`.

        Args:
            shading_normals: Cosines are taken to these, and `normals` still set the horizon.
            rgb: Three channels, or their mean. By default, three if the light has colours.

        Returns:
            float32 of the shape (...) or (..., 3); or (..., K) for K columns of weights.
        """
        light = self._upright(light)
        vectors = points, normals, shading_normals
        limits = offset, _limit(max_distance), caster_mask
        return _sums.ask(
            self._scene,
            _sums.irradiance_of(light, rgb),
            light,
            vectors,
            limits,
            progress,
            out,
            stream,
        )

    def sums(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        shading_normals: Input | None = None,
        cosine: bool = False,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        out: Floats | None = None,
        stream: Stream = None,
    ) -> Floats:
        """Sums the weights of the visible samples, with `cosine` each times its cosine.

        Weights (N, K) give (..., K) in one query: hours of sun by month, or spherical harmonics.
        The other arguments are those of `irradiance`.
        """
        light = self._upright(light)
        vectors = points, normals, shading_normals
        limits = offset, _limit(max_distance), caster_mask
        return _sums.ask(
            self._scene, _sums.sums_of(light, cosine), light, vectors, limits, progress, out, stream
        )

    def ambient_occlusion(
        self,
        points: ArrayLike,
        normals: ArrayLike,
        *,
        light: Light | None = None,
        shading_normals: ArrayLike | None = None,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
    ) -> NDArray[np.float32]:
        """The visible share of a light, weighted by the cosine: what ``afsm bake`` gives.

        Any surface in the open gets 1, whichever way it faces. The light is by default an `Ambient`
        of 256 directions. The arrays are on the host, and the rest is as for `irradiance`.
        """
        light = self._upright(_AMBIENT if light is None else light)
        points, normals = _values.numbers(points, "points"), _values.numbers(normals, "normals")
        if not light._has_weights:
            light = dataclasses.replace(light, weights=np.ones(light.sample_count))
        asked: dict[str, Any] = {
            "normals": normals,
            "shading_normals": shading_normals,
            "offset": offset,
        }
        seen = self.sums(
            points,
            light,
            cosine=True,
            max_distance=max_distance,
            caster_mask=caster_mask,
            progress=progress,
            **asked,
        )
        device, threads, isa = self._editor.settings
        in_the_open = Scene(device, threads=threads, isa=isa, up=self._up).sums(
            points, light, cosine=True, **asked
        )
        return np.divide(seen, in_the_open, out=np.zeros_like(seen), where=in_the_open != 0)

    def mean_directions(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        out: Floats | None = None,
        stream: Stream = None,
    ) -> Floats:
        """The mean direction of the visible samples (..., 3), of length 1, or zero in the dark.

        Under an `Ambient` light that is the bent normal. The arguments are those of `fractions`.
        """
        light = self._upright(light)
        vectors = points, normals, None
        limits = offset, _limit(max_distance), caster_mask
        return _sums.ask(
            self._scene, _sums.DIRECTIONS, light, vectors, limits, progress, out, stream
        )

    def query(
        self,
        points: Input,
        light: Light,
        *,
        normals: Input | None = None,
        masks: bool = True,
        fractions: bool = True,
        colors: bool = False,
        workload: bool = False,
        offset: float = 0,
        max_distance: float | None = None,
        caster_mask: int | None = None,
        progress: Progress = None,
        stream: Stream = None,
    ) -> QueryResult:
        """Several of the results above, for the price of one."""
        outs = {
            i: None for i, is_wanted in enumerate((masks, fractions, colors, workload)) if is_wanted
        }
        return QueryResult(
            *self._ask(
                outs, points, light, normals, offset, max_distance, caster_mask, progress, stream
            )
        )

    def _ask(
        self,
        outs: dict[int, Any],
        points: Input,
        light: Light,
        normals: Input | None,
        offset: float,
        max_distance: float | None,
        caster_mask: int | None,
        progress: Progress,
        stream: Stream,
    ) -> list[Any]:
        light = self._upright(light)
        handle = _handle_of(light)
        if light._column_shape and _FRACTIONS in outs:
            raise ArgumentError(
                "fractions take one weight for each sample: Scene.sums takes columns"
            )
        limit = _limit(max_distance)
        exchange = Exchange(self._scene, stream)
        rows = exchange.vectors(points, "points")
        shape = rows.shape
        normal_rows = exchange.normals(normals, shape)
        row_shapes = (((light.sample_count + 7) // 8,), (), (3,), (2,))
        results: list[Any] = [None] * 4
        memory: list[_native.Array | None] = [None] * 4
        for i, out in outs.items():
            dtype = np.uint8 if i == _MASKS else np.float32
            results[i], memory[i] = exchange.result(
                shape[:-1] + row_shapes[i], dtype, len(row_shapes[i]), out
            )
        self._scene.query(
            handle,
            rows,
            normal_rows,
            memory[_MASKS],
            memory[_FRACTIONS],
            memory[_COLORS],
            memory[_WORKLOAD],
            real(offset, "offset"),
            limit,
            _values.caster_mask(caster_mask),
            listener_for(progress),
            exchange.stream,
        )
        seen = results[_MASKS if results[_FRACTIONS] is None else _FRACTIONS]
        is_suspect = rows.dtype == "float64" or getattr(points, "dtype", None) == np.float16
        if is_suspect and offset == 0 and isinstance(seen, np.ndarray):
            self._check_rounding(points, normals, seen, light, max_distance, caster_mask)
        return results

    def _check_rounding(
        self,
        points: Input,
        normals: Input | None,
        seen: NDArray[Any],
        light: Light,
        max_distance: float | None,
        caster_mask: int | None,
    ) -> None:
        def ask(moved: NDArray[np.float64], own_normals: NDArray[Any] | None) -> Any:
            exchange = Exchange(self._scene, None)
            fractions, memory = exchange.result(moved.shape[:-1], np.float32, 0)
            rows = exchange.vectors(moved, "points")
            before = self._scene.read_stats(False)
            self._scene.query(
                _handle_of(light),
                rows,
                exchange.normals(own_normals, rows.shape),
                None,
                memory,
                None,
                None,
                0.0,
                float(max_distance or 0),
                _values.caster_mask(caster_mask),
                None,
                None,
            )
            work = _add_stats(self._scene.read_stats(False), before, -1)
            self._own_work = _add_stats(work, self._own_work, 1)
            return fractions

        if not hasattr(points, "dtype") or is_on_device(points) or is_on_device(normals):
            return
        given = None if normals is None else _values.numbers(normals, "normals")
        if text := find_hairlines(_values.numbers(points, "points"), given, seen, ask):
            warnings.warn(text, AfsmWarning, stacklevel=4)

    def view_fractions(
        self,
        view: View,
        lights: Iterable[Light],
        *,
        dtype: DTypeLike = np.float32,
        max_distance: float | None = None,
        out: Any = None,
        stream: Stream = None,
    ) -> Floats:
        """How much of each light each pixel of a depth buffer sees, as (lights, H, W).

        The view is prepared once for all lights, and pixels outside a light's range or cone cost
        next to nothing. The background gets 0.

        Args:
            view: The depth buffer and its matrices.
            lights: Each with its own range, cone and caster mask.
            dtype: float32, or uint16 or uint8, whose largest value then stands for 1.
            max_distance: As for `fractions`.
            out: Likewise.
            stream: Likewise.
        """
        lights = lights if isinstance(lights, Light) else [self._upright(each) for each in lights]
        return _fractions(self._scene, view, lights, dtype, _limit(max_distance), out, stream)

    def view_points(self, view: View, *, stream: Stream = None) -> tuple[Doubles, Floats]:
        """Each pixel's place on its triangle and its normal, as (H, W, 3), for any other query.

        The background has zero normals, which queries skip.
        """
        return _points(self._scene, view, stream)

    def light_samples(self, light: Light) -> NDArray[np.float64]:
        """(samples, 3), in the order of a mask's bits: positions, or directions of any length."""
        return self._read_light(light)[0]

    def light_colors(self, light: Light) -> NDArray[np.float32]:
        """The colours of those samples."""
        return self._read_light(light)[1]

    def _read_light(self, light: Light) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        light = self._upright(light)
        handle = _handle_of(light)
        samples = np.empty((light.sample_count, 3), np.float64)
        colors = np.empty((light.sample_count, 3), np.float32)
        self._scene.read_light(
            handle, _native.Array.to_write(samples), _native.Array.to_write(colors)
        )
        return samples, colors

    def exact(
        self,
        points: Input,
        light: Rect | Disk | ArrayLike,
        *,
        normals: Input | None = None,
        fragments: bool = False,
        offset: float = 0,
        progress: Progress = None,
        tree_bytes: int = 0,
        group_points: int = 0,
        seed: int = 0,
        caster_mask: int | None = None,
    ) -> ExactResult:
        """The part of a flat light that each point sees, with no samples and so no noise.

        This is the method of Mora et al. (2012). It runs on the CPU, and refuses cut-outs. A scene
        that chose a GPU by itself keeps a copy on the CPU for this, as long as its meshes come
        from the host.

        Args:
            points: As for `fractions`.
            light: Or the corners (N, 3) of a convex polygon, anticlockwise about its front.
            normals: Clip the light at each point's horizon, and give irradiance.
            fragments: Also return the visible pieces. That takes one thread alone.
            offset: As for `fractions`.
            progress: Likewise.
            tree_bytes: The most for each thread's tree; 0 means 16 MiB.
            group_points: The most that share a tree; 0 lets afsm choose.
            seed: For the order of the occluders. These three change results only by rounding.
            caster_mask: As for `fractions`.
        """
        scene = self._editor.on_cpu()
        if is_on_device(points) or is_on_device(normals):
            raise UnsupportedError("the exact method needs its arrays on the host")
        exchange = Exchange(scene, None)
        corners = (
            None if isinstance(light, Light) else exchange.vectors(light, "the light's corners")
        )
        rows = exchange.vectors(points, "points")
        normal_rows = exchange.normals(normals, rows.shape)
        fractions, fraction_rows = exchange.result(rows.shape[:-1], np.float32, 0)
        irradiance, irradiance_rows = (
            (None, None) if normals is None else exchange.result(rows.shape[:-1], np.float32, 0)
        )
        pieces = scene.query_exact(
            _handle_of(light) if isinstance(light, Light) else None,
            corners,
            rows,
            normal_rows,
            fraction_rows,
            irradiance_rows,
            bool(fragments),
            real(offset, "offset"),
            listener_for(progress),
            whole(tree_bytes, "tree_bytes", most=2**63),
            whole(group_points, "group_points"),
            whole(seed, "seed", most=2**64 - 1),
            _values.caster_mask(caster_mask),
        )
        return ExactResult(
            fractions, irradiance, _fragments_of(*pieces, fractions.size) if fragments else None
        )

    def patches(
        self, source: Patch, target: Patch, *, masks: bool = False, caster_mask: int | None = None
    ) -> PatchResult:
        """Which rays between two patches' samples are unblocked, and their view factors."""
        return patches._query(self._scene, source, target, masks, _values.caster_mask(caster_mask))

    def count(
        self,
        view: Camera | Light | ArrayLike,
        shape: tuple[int, int],
        *,
        tiles: int = 1,
        weights: Input | None = None,
        stream: Stream = None,
    ) -> Counts:
        """Draws the instances' IDs, and counts their pixels.

        Args:
            view: A camera, a position to look all around from, or a light to look from. All around
                is a cube's faces +x, -x, +y over -y, +z, -z, so the sides divide by 2 and by 3.
            shape: The picture's height and width.
            tiles: Also count in this many tiles a side.
            weights: What each pixel counts for, from 0 to 1.
            stream: As for `fractions`.
        """
        source: dict[str, Any]
        if isinstance(view, Light):
            source = {"light": _handle_of(view)}
        elif isinstance(view, Camera):
            source = {
                "camera": view._vectors(),
                "projection": _PARALLEL if view.parallel else _PERSPECTIVE,
            }
        else:
            source = {
                "camera": [_values.vector(view, "view"), *np.eye(3).tolist()],
                "projection": _CUBE,
            }
        return Counts(self._scene, Exchange(self._scene, stream), shape, tiles, weights, **source)

    def count_ids(
        self,
        ids: Input,
        id_count: int,
        *,
        tiles: int = 1,
        weights: Input | None = None,
        stream: Stream = None,
    ) -> Counts:
        """As `count`, for your picture (H, W). IDs not in ``range(id_count)`` are background."""
        exchange = Exchange(self._scene, stream)
        rows = exchange.integers(ids, "ids", _values.MOST_UINT32)
        if len(rows.shape) != 2:
            raise ArgumentError(f"ids must have the shape (H, W), not {rows.shape}")
        return Counts(
            self._scene,
            exchange,
            rows.shape,
            tiles,
            weights,
            ids=rows,
            id_count=whole(id_count, "id_count"),
        )

    def cull(self, light: Light, *, resolution: int = 256, least_pixels: int = 0) -> int:
        """Leaves out the instances that are hidden from a light, and returns their number.

        They come back with any change, or any other query. With `least_pixels` of 0 no result
        changes. Otherwise each goes of which the light's centre sees fewer, and shadows can too.
        """
        return self._scene.cull(
            _handle_of(self._upright(light)),
            whole(resolution, "resolution", 1),
            whole(least_pixels, "least_pixels"),
        )

    def volume(
        self,
        camera: Camera,
        light: Light,
        reach: float,
        *,
        resolution: tuple[int, int, int] = (512, 2048, 512),
        caster_mask: int | None = None,
    ) -> Volume:
        """The shadows in a camera's air. They do not follow later changes to the scene.

        Args:
            camera: A pinhole camera.
            light: A `Point`, or a `Sun`, of which the centre counts. A point's `cone` makes a
                beam in the scattered light, which fades out towards its `range`.
            reach: How far from the eye the volume goes.
            resolution: Planes through the eye and the light, and in each, rays from the eye and
                from the light. The last is a multiple of 128.
            caster_mask: As for `fractions`.
        """
        volume = Volume(self._scene, resolution)
        volume.build(camera, light, reach, caster_mask=caster_mask)
        return volume

    def synchronize(self) -> None:
        """Waits for the GPU, and raises if it has met bad values in arrays that were there."""
        self._scene.synchronize()

    def stats(self, *, reset: bool = False) -> Stats:
        """Times and counts since the scene was made, or since the last reset."""
        total = _add_stats(self._scene.read_stats(bool(reset)), self._own_work, -1)
        if copy := self._editor.copy():
            total = _add_stats(total, copy.read_stats(bool(reset)), 1)
        self._own_work = {} if reset else self._own_work
        return Stats(**total)
