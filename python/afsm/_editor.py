"""The one way in which a scene's casters are changed."""

import threading
from collections.abc import Callable
from typing import TypeVar

from . import _native
from .errors import Error, UnsupportedError

_Result = TypeVar("_Result")


class Editor:
    """Makes each change to a scene, and to its copy on the CPU if it has one.

    The exact method runs only on the CPU. So a scene that chose a GPU by itself keeps such a copy,
    whose BVH is not built until that method needs it. Both number their meshes and instances alike.
    """

    def __init__(self, scene: _native.Scene, on_cpu: _native.Scene | None) -> None:
        self.scene = scene
        self._on_cpu = on_cpu
        self._why_none = 'the exact method needs Scene(device="cpu") or "auto"'
        self._lock = threading.RLock()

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
        """The scene on the CPU, if there is one beside the scene itself."""
        return None if self._on_cpu is self.scene else self._on_cpu

    def on_cpu(self) -> _native.Scene:
        with self._lock:
            if self._on_cpu is None:
                raise UnsupportedError(self._why_none)
            return self._on_cpu
