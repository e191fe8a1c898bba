"""Scenes: the shadow casters, and every query of them."""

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
    """Adds ``sign`` times the times and counts of ``part``. Peaks stay those of ``total``."""
    total = dict(total)
    for key, value in part.items():
        if isinstance(value, dict):
            total[key] = _add_stats(total[key], value, sign)
        elif not key.startswith("peak"):
            total[key] = max(total[key] + sign * value, 0 * value)
    return total


def _limit(max_distance: float | None) -> float:
    """Checks a ``max_distance``, and returns it as the library takes it: 0 for no limit."""
    if max_distance is not None and not real(max_distance, "max_distance") > 0:
        raise ArgumentError(f"max_distance must be above 0, or None, not {max_distance}")
    return float(max_distance or 0)


class Scene:
    """Triangles that cast shadows, on one device, and the queries that can be asked of them.

    Any thread may use a scene. Its calls release the GIL and run one at a time, and separate scenes
    work at the same time. Its memory is freed once nothing refers to it, or to any object that it
    has returned. It can be pickled and deep-copied, together with any of its meshes and instances,
    unless a mesh was given in GPU memory.

    Args:
        device: ``"auto"`` for the first GPU if it is usable and else the CPU, ``"cpu"``,
            ``"cuda"``, ``"cuda:N"``, or a `Device`.
        threads: The number of CPU threads. By default, one for each usable core.
        isa: The CPU's instruction set: ``"best"``, ``"portable"``, ``"avx2"``, ``"avx512"`` or
            ``"neon"``. They differ in speed, and give the same masks.
        up: The up axis, which skies and heightfields follow: ``"y"``, ``"z"`` or a vector.

    Raises:
        DeviceError: The device does not exist, or cannot be used.
        UnsupportedError: The processor or this build lacks the instruction set.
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
        """The `Device` that the scene runs on, with the threads and instruction set in use."""
        return _device_of(self._scene.device())

    @property
    def up(self) -> Vector:
        """The scene's up axis, as a unit vector in a tuple."""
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
        """Returns the scene's up axis and meshes, which can be rebuilt on any device."""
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
            model: A mesh of trimesh, PyVista or Open3D; a trimesh scene or a PyVista MultiBlock; or
                a tuple of vertices and faces. Points and lines in it are left out.
            transform: A matrix as for `add_mesh`, which is applied after the model's own.

        Returns:
            A `Mesh`, or for a trimesh scene or a MultiBlock a dictionary of meshes by name.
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
        """Adds terrain, with two triangles for each cell of a grid of heights.

        Args:
            elevation: The heights (H, W) along the scene's `up` axis. The column index grows
                eastwards, along x. The row index grows northwards, which is y if z is up, and -z if
                y is. A NaN or a masked height leaves a hole.
            spacing: The distances between columns and between rows, or one number for both. For a
                raster whose first row is its northern one, the second is negative.
            origin: Where ``elevation[0, 0]`` would be at a height of 0.

        Returns:
            The new `Mesh`, which has one instance.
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
        """Copies a mesh into the scene. Its triangles block light from both sides.

        Args:
            vertices: The positions (V, 3), on the host or on the scene's GPU. Do not widen float32
                to float64: see `fractions`.
            faces: The vertex indices (F, 3) of the triangles, of any integer type. Without them,
                every three consecutive vertices are a triangle.
            transform: An affine 4x4 or 3x4 matrix for the mesh's first instance, with the
                translation in its last column. By default, the identity.
            place: Whether to make that instance. With False the mesh casts no shadow until
                `Mesh.add_instance` places it.
            stream: The CUDA stream to work on, as for `fractions`.

        Returns:
            The new `Mesh`.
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
        """Builds or refits the scene's bounding volume hierarchy after changes.

        A query does this when it is needed, so call it only to choose when that time is spent.
        """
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
        """Finds the share of a light's samples that each point sees, from 0 to 1.

        If the light has weights, it is the share of those. A point may lie on a surface: there is
        no bias to set. How near it has to be follows from the precision of its type, so do not
        widen float32 points to float64.

        Args:
            points: The positions (..., 3), in any order, on the host or on the scene's GPU.
            light: Any `Light`.
            normals: A normal of any length for each point, or one (3,) for all. Samples that are
                not above a point's tangent plane are blocked, so a zero normal sees nothing.
            offset: Moves each point this far along its unit normal first. It is for points that are
                farther from their surface than rounding explains.
            max_distance: Triangles that a ray meets farther than this from its point do not block.
                See also `ambient_occlusion`.
            caster_mask: Only the instances whose `Instance.mask` shares a bit with this cast
                shadows. None means all instances.
            progress: True for a percentage on standard error, or a function that is called with the
                share of the work that is done. If it raises, the query stops, as it does for
                Ctrl-C.
            out: An array for the result, of its shape and type, on the host or on the scene's GPU.
            stream: The CUDA stream to work on: its address, or a stream of PyTorch, CuPy or
                cuda.core. For arrays of PyTorch or CuPy, it is by default their current one.

        Returns:
            float32 of the shape (...). It is ``out`` if that is given, a `DeviceArray` if an input
            is on the GPU, and otherwise a NumPy array.

        Raises:
            ArgumentError: An array has a wrong shape or a value that is not finite, or the light
                has columns of weights.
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
        """Finds which of a light's samples each point sees, as one bit for each sample.

        The arguments are those of `fractions`. Translucent meshes clear no bit.

        Returns:
            uint8 (..., ceil(samples / 8)). Bit ``j % 8`` of byte ``j // 8`` is 1 if sample ``j`` of
            `light_samples` is visible. `unpack_masks` turns the bits into booleans.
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
        """Finds the colour of the part of a light that each point sees.

        The arguments are those of `fractions`.

        Returns:
            float32 (..., 3), the sum of the visible samples' `Light.colors` over the number of all
            samples.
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
        """Finds the irradiance at each point: the light that arrives there, for each unit of area.

        It is the sum over the visible samples of weight x colour x geometric term, where the
        weights are by default 1 / samples. For a light at infinity, the term is the cosine at the
        point. A `Rect`, `Disk`, `MeshLight` or `Globe` has a radiance of 1, so its term is area x
        both cosines / distance^2. Any other light has a radiant intensity of 1, and the term cosine
        / distance^2.

        It needs ``normals`` or ``shading_normals``. The other arguments are those of `fractions`.

        Args:
            shading_normals: A second normal for each point, to which cosines are taken. ``normals``
                still decide which samples are below the horizon.
            rgb: True for red, green and blue, or False for their mean. By default it is True if the
                light has colours.

        Returns:
            float32 of the shape (...), or (..., 3) with ``rgb``, or (..., K) for a light with K
            columns of weights.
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
        """Sums the `Light.weights` of the samples that each point sees.

        Columns of weights give several sums in one query, such as hours of sun by month, or
        spherical harmonics. The other arguments are those of `fractions`.

        Args:
            shading_normals: A second normal for each point, to which cosines are taken.
            cosine: Whether to multiply each weight by the cosine between the point's normal and the
                direction to the sample, or by 0 if that is negative.

        Returns:
            float32 of the shape (...) for weights (N,), or (..., K) for weights (N, K).

        Raises:
            ArgumentError: The light has no weights, or ``cosine`` has no normals.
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
        """Finds the cosine-weighted share of a light that each point sees, as ``afsm bake`` does.

        An unoccluded surface gets 1, whichever way it faces. The arrays must be on the host. The
        other arguments are those of `irradiance`.

        Args:
            points: The positions, (..., 3).
            normals: A normal for each point, or one (3,) for all.
            light: By default, an `Ambient` light of 256 directions.
            max_distance: The radius within which triangles occlude. By default there is no limit.

        Returns:
            A NumPy array of float32 (...), from 0 for fully occluded to 1.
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
        """Finds the weighted mean of the directions from each point to the samples that it sees.

        Under an `Ambient` light that is the bent normal. The arguments are those of `fractions`.

        Returns:
            float32 (..., 3): unit vectors, or zero for a point that sees no sample.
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
        """Finds masks, fractions and colours together, for the price of one query.

        The other arguments are those of `fractions`.

        Args:
            masks: Whether to find the result of `masks`.
            fractions: Whether to find the result of `fractions`.
            colors: Whether to find the result of `colors`.
            workload: Whether to record what each point cost, in `QueryResult.workload`.

        Returns:
            A `QueryResult`.
        """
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
        """Finds how much of each light each pixel of a depth buffer sees.

        The view is prepared once for all lights, and pixels outside a light's range or cone cost
        next to nothing. The background gets 0.

        Args:
            view: The depth buffer and its matrices, as a `View`.
            lights: A list of lights, each with its own range, cone and caster mask.
            dtype: The result's type: float32, or uint16 or uint8, whose largest value stands for 1.
            max_distance: Triangles farther than this from a pixel's point do not block.
            out: An array for the result, as for `fractions`.
            stream: The CUDA stream to work on, as for `fractions`.

        Returns:
            The visible fractions (lights, H, W), on the GPU if an input is there.
        """
        lights = lights if isinstance(lights, Light) else [self._upright(each) for each in lights]
        return _fractions(self._scene, view, lights, dtype, _limit(max_distance), out, stream)

    def view_points(self, view: View, *, stream: Stream = None) -> tuple[Doubles, Floats]:
        """Finds each pixel's position on its triangle and its normal, for use in any other query.

        Args:
            view: The depth buffer and its matrices, as a `View`.
            stream: The CUDA stream to work on, as for `fractions`.

        Returns:
            The points as float64 (H, W, 3), and the normals as float32 (H, W, 3). The background
            has zero normals, which queries skip.
        """
        return _points(self._scene, view, stream)

    def light_samples(self, light: Light) -> NDArray[np.float64]:
        """Returns a light's samples in the order of a mask's bits, as float64 (samples, 3).

        They are positions, or for a light at infinity directions of any length.
        """
        return self._read_light(light)[0]

    def light_colors(self, light: Light) -> NDArray[np.float32]:
        """Returns the colour of each of a light's `light_samples`, as float32 (samples, 3)."""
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
        """Finds the part of a flat light that each point sees, by the analytic method.

        This method, of Mora et al. (2012), has no samples and so no noise. It runs on the CPU. A
        scene that chose a GPU through ``device="auto"`` keeps a copy on the CPU for it, as long as
        its meshes come from the host. ``tree_bytes``, ``group_points`` and ``seed`` change the time
        taken, and the results only by rounding.

        Args:
            points: The positions (..., 3), on the host.
            light: A `Rect` or a `Disk` without colours or weights, or the corners (N, 3) of a flat,
                convex polygon, anticlockwise as seen from its front.
            normals: With these, the light is clipped at each point's tangent plane, and the result
                has irradiance.
            fragments: Whether to return the visible pieces of the light too. The query then runs on
                one thread.
            offset: Moves each point this far along its unit normal first.
            progress: True or a function, as for `fractions`.
            tree_bytes: The most memory for each thread's visibility tree; 0 means 16 MiB.
            group_points: The most points that share one tree; 0 lets afsm choose.
            seed: Seeds the order in which triangles enter a tree.
            caster_mask: Selects instances, as for `fractions`.

        Returns:
            An `ExactResult`.

        Raises:
            UnsupportedError: The scene has a cut-out or a translucent mesh, or is only on a GPU; an
                array is on a GPU; or the light is of another kind.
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
        """Tests every ray between the samples of two patches, and finds their view factors.

        Args:
            source: The first `Patch`.
            target: The second `Patch`.
            masks: Whether to return a bit for every ray too.
            caster_mask: Selects instances, as for `fractions`.

        Returns:
            A `PatchResult`.
        """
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
        """Draws an image of the instances' IDs, and counts the pixels of each.

        Args:
            view: A `Camera`, a position (3,) to look all around from, or a `Light` to look from. A
                position or a light at a finite distance gives a cube map, with the faces +x, -x and
                +y above -y, +z and -z. Its height must be a multiple of 2, and its width of 3. A
                light at infinity gives a parallel view of the whole scene.
            shape: The image's height and width, in pixels.
            tiles: The number of tiles along each side, up to 256, for `Counts.tiles`.
            weights: What each pixel counts for, (H, W), from 0 to 1. By default, 1.
            stream: The CUDA stream to work on, as for `fractions`.

        Returns:
            The `Counts`, by `Instance.id`.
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
        """Counts the pixels of each ID in an image of your own. The scene's meshes play no part.

        The other arguments are those of `count`.

        Args:
            ids: The image, as integers (H, W), on the host or on the scene's GPU.
            id_count: The number of IDs. Those not in ``range(id_count)`` are background.

        Returns:
            The `Counts`.
        """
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
        """Leaves the instances that are hidden from a light out of the next queries of that light.

        They come back with any change to the scene, a query of another light, or one with a
        ``max_distance`` or a caster mask.

        Args:
            light: The light.
            resolution: The pixels along each side of a face of the light's view, up to 4096.
            least_pixels: With 0, only instances that are provably hidden are left out, and no
                result changes. Otherwise every instance is left out of which the light's centre
                sees fewer pixels than this, which can lose shadows.

        Returns:
            The number of instances that were left out.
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
        """Builds a voxelized shadow volume over a camera's view, for light shafts in fog.

        The volume does not follow later changes to the scene: `Volume.build` fills it again.

        Args:
            camera: A `Camera` that is not parallel.
            light: A `Point`, or a `Sun`, of which only the centre counts. A point's `Light.cone`
                makes a beam in the scattered light, which fades out towards its `Light.range`.
            reach: How far the volume extends from the eye.
            resolution: The size of the epipolar grid, as the planes through the eye and the light,
                the rays from the eye in each, and the rays from the light in each. The last is a
                multiple of 128.
            caster_mask: Selects instances, as for `fractions`. The light's own mask is not used.

        Returns:
            The `Volume`.
        """
        volume = Volume(self._scene, resolution)
        volume.build(camera, light, reach, caster_mask=caster_mask)
        return volume

    def synchronize(self) -> None:
        """Waits for the work that the scene has queued on its GPU.

        Raises:
            ArgumentError: The GPU has met a bad value, such as a NaN, in an input array there.
        """
        self._scene.synchronize()

    def stats(self, *, reset: bool = False) -> Stats:
        """Returns the `Stats` of the scene's work since it was made, or since the last reset.

        Args:
            reset: Whether to start the times and counts from 0 again, after reading them.
        """
        total = _add_stats(self._scene.read_stats(bool(reset)), self._own_work, -1)
        if copy := self._editor.copy():
            total = _add_stats(total, copy.read_stats(bool(reset)), 1)
        self._own_work = {} if reset else self._own_work
        return Stats(**total)
