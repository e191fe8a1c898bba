"""Queries on Dask arrays, for more points than one machine can take. It needs ``afsm[dask]``.

Each function takes a scene and then the arguments of the method with its name, except ``out``,
``stream`` and ``progress``. Points and normals may be Dask arrays (..., 3), and the result is a
lazy Dask array.

The scene is pickled once, as it is at the call, and is one task of the graph. So each worker
fetches it once, and Dask replaces a lost worker as usual. A worker builds the scene on its own GPU
if it has one, and keeps the last two scenes. Beside those it holds only the chunks that it is
working on.

>>> points = dask.array.from_zarr("sensors.zarr")
>>> afsm.dask.fractions(scene, points, afsm.Sky()).to_zarr("lit.zarr")
"""

from __future__ import annotations

import hashlib
import pickle
import sys
import threading
from collections import OrderedDict
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    import dask.array as da
    from dask.delayed import delayed
except ImportError as error:
    raise ImportError('afsm.dask needs Dask: pip install "afsm[dask]"') from error

from .errors import ArgumentError
from .lights import Light
from .scene import Scene

__all__ = ["ambient_occlusion", "fractions", "irradiance", "masks", "mean_directions", "sums"]

_KEPT_SCENES = 2
_KEPT_LIGHTS = 8
_lock = threading.Lock()
_scenes: OrderedDict[str, Scene] = OrderedDict()
_lights: OrderedDict[str, Any] = OrderedDict()


def _worker_threads() -> int | None:
    """Returns the number of threads that this Dask worker has, or None outside a worker."""
    distributed = sys.modules.get("distributed")
    try:
        return int(distributed.get_worker().state.nthreads) if distributed else None
    except ValueError:
        return None


def _open_scene(pickled: bytes) -> Scene:
    return Scene._from_contents(pickle.loads(pickled), _worker_threads())


def _cached(cache: OrderedDict[str, Any], most: int, sent: tuple[str, bytes], load: Any) -> Any:
    key, pickled = sent
    with _lock:
        if key not in cache:
            cache[key] = load(pickled)
        cache.move_to_end(key)
        while len(cache) > most:
            cache.popitem(last=False)
        return cache[key]


def _answer(
    points: NDArray[Any],
    normals: NDArray[Any] | None,
    shading_normals: NDArray[Any] | None,
    scene: tuple[str, bytes],
    question: tuple[str, bytes],
) -> Any:
    method, keywords = _cached(_lights, _KEPT_LIGHTS, question, pickle.loads)
    given = {"normals": normals, "shading_normals": shading_normals}
    vectors = {name: each for name, each in given.items() if each is not None}
    return getattr(_cached(_scenes, _KEPT_SCENES, scene, _open_scene), method)(
        points, **vectors, **keywords
    )


def _sent(value: object) -> Any:
    """Returns a Dask task whose result is a hash of the pickled value, and that pickle."""
    pickled = pickle.dumps(value)
    key = hashlib.sha256(pickled).hexdigest()
    return delayed((key, pickled), name=f"afsm-{key}", traverse=False)


def _like(points: Any, vectors: Any, name: str) -> Any:
    if vectors is None:
        return None
    vectors = da.asarray(vectors)
    if vectors.shape not in ((3,), points.shape):
        raise ArgumentError(
            f"{name} must have the shape {points.shape} or (3,), not {vectors.shape}"
        )
    if vectors.shape == (3,):
        return da.broadcast_to(vectors.rechunk(3), points.shape, chunks=points.chunks)
    return vectors.rechunk(points.chunks)


def _query(method: str, scene: Scene, points: Any, keywords: dict[str, Any]) -> da.Array:
    points = da.asarray(points)
    if points.shape[-1:] != (3,):
        raise ArgumentError(f"points must have the shape (..., 3), not {points.shape}")
    for name in ("out", "stream", "progress"):
        if name in keywords:
            raise TypeError(f"a query on Dask arrays takes no {name}")
    points = points.rechunk({points.ndim - 1: 3})
    vectors = {n: _like(points, keywords.pop(n, None), n) for n in ("normals", "shading_normals")}
    # A query of no points checks the arguments here, and tells the result's type and width.
    nothing = np.empty((0, 3), points.dtype)
    trial = getattr(Scene("cpu", threads=1, up=scene.up), method)(
        nothing, **{n: nothing for n, each in vectors.items() if each is not None}, **keywords
    )
    axes = tuple(range(points.ndim))
    columns = {points.ndim: trial.shape[1]} if trial.ndim > 1 else {}
    arrays = [
        x for each in (points, *vectors.values()) for x in (each, None if each is None else axes)
    ]
    result: da.Array = da.blockwise(
        _answer,
        (*axes[:-1], *columns),
        *arrays,
        *(_sent(scene._contents()), None, _sent((method, keywords)), None),
        new_axes=columns,
        concatenate=True,
        token=f"afsm-{method}",
        meta=np.empty((0,) * (points.ndim - 1 + len(columns)), trial.dtype),
    )
    return result


def fractions(scene: Scene, points: Any, light: Light, **keywords: Any) -> da.Array:
    """Returns the visible share of a light at each point, lazily: see `afsm.Scene.fractions`."""
    return _query("fractions", scene, points, {"light": light, **keywords})


def masks(scene: Scene, points: Any, light: Light, **keywords: Any) -> da.Array:
    """Returns a bit for each point and light sample, lazily: see `afsm.Scene.masks`."""
    return _query("masks", scene, points, {"light": light, **keywords})


def irradiance(scene: Scene, points: Any, light: Light, **keywords: Any) -> da.Array:
    """Returns the irradiance at each point, lazily: see `afsm.Scene.irradiance`."""
    return _query("irradiance", scene, points, {"light": light, **keywords})


def sums(scene: Scene, points: Any, light: Light, **keywords: Any) -> da.Array:
    """Returns the sums of the visible samples' weights, lazily: see `afsm.Scene.sums`."""
    return _query("sums", scene, points, {"light": light, **keywords})


def mean_directions(scene: Scene, points: Any, light: Light, **keywords: Any) -> da.Array:
    """Returns the visible samples' mean direction, lazily: see `afsm.Scene.mean_directions`."""
    return _query("mean_directions", scene, points, {"light": light, **keywords})


def ambient_occlusion(scene: Scene, points: Any, normals: Any, **keywords: Any) -> da.Array:
    """Returns the cosine-weighted visible share, lazily: see `afsm.Scene.ambient_occlusion`."""
    return _query("ambient_occlusion", scene, points, {"normals": normals, **keywords})
