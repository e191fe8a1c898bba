"""Applies every change of a scene's casters, on each device that holds the scene."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from . import _native
from ._records import MeshRecord, rebuild
from .device import _device_of, _open
from .errors import Error, UnsupportedError

_Result = TypeVar("_Result")


class Editor:
    """Makes each change to a native scene, and to its copy on the CPU if it has one.

    The analytic method runs only on the CPU. So a scene that chose a GPU by itself keeps such a
    copy, whose BVH is not built until that method needs it. Both number their meshes and instances
    alike.
    """

    def __init__(self, device: str, threads: int | None, isa: str) -> None:
        self.settings = device, threads, isa
        self.scene = _open(device, threads, isa)
        self._on_cpu = self.scene if _device_of(self.scene.device()).kind == "cpu" else None
        if self._on_cpu is None and device == "auto":
            self._on_cpu = _open("cpu", threads, isa)
        self.meshes: dict[MeshRecord, None] = {}
        # What a new instance's ID is above its number, so that it meets no ID that was unpickled.
        self.id_offset = 0
        self._why_none = 'the exact method needs Scene(device="cpu") or "auto"'
        self._lock = threading.RLock()

    def records(self) -> list[MeshRecord]:
        meshes = list(self.meshes)
        if not all(mesh.is_on_host() for mesh in meshes):
            raise UnsupportedError("a scene with a mesh in GPU memory cannot be pickled or copied")
        return meshes

    def restore(self, meshes: list[MeshRecord]) -> None:
        """Adds the recorded meshes and their instances to an empty scene."""
        for mesh in meshes:
            self.change(functools.partial(rebuild, mesh=mesh))
            self.meshes[mesh] = None
        ids = [each.id for mesh in meshes for each in mesh.instances]
        self.id_offset = max(max(ids, default=-1) + 1 - len(ids), 0)

    def __getstate__(self) -> tuple[Any, ...]:
        return self.settings, self.records()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Editor.__init__(self, *state[0])
        self.restore(state[1])

    def change(self, edit: Callable[[_native.Scene], _Result], reads_gpu: bool = False) -> _Result:
        if self._on_cpu is None or self._on_cpu is self.scene:
            return edit(self.scene)
        with self._lock:
            result = edit(self.scene)
            # The copy counts only once it has the change too, whatever interrupts that.
            copy, self._on_cpu = self._on_cpu, None
            cause = "a mesh of this scene was given in GPU memory"
            try:
                if copy is not None and not reads_gpu:
                    cause = "copying this scene to the CPU failed"
                    edit(copy)
                    self._on_cpu = copy
            except Error as error:
                cause += f" ({error})"
            finally:
                self._why_none = f'the exact method needs Scene(device="cpu"), since {cause}'
            return result

    def copy(self) -> _native.Scene | None:
        """Returns the scene's separate copy on the CPU, or None if it has none."""
        return None if self._on_cpu is self.scene else self._on_cpu

    def on_cpu(self) -> _native.Scene:
        with self._lock:
            if self._on_cpu is None:
                raise UnsupportedError(self._why_none)
            return self._on_cpu
