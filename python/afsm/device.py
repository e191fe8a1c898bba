"""The processors that a scene can run on."""

import re
from dataclasses import dataclass

from . import _native, _values
from .errors import ArgumentError

# In the order of afsm_device_kind and of afsm_isa.
_KINDS = ("auto", "cpu", "cuda")
_INSTRUCTION_SETS = ("best", "portable", "avx2", "avx512", "neon")


@dataclass(frozen=True)
class Device:
    """A processor that a `Scene` can run on, as `devices` and `Scene.device` describe it.

    Pass it as ``Scene(device=...)``. As a string it reads ``cpu``, or ``cuda:1`` and the like.
    """

    kind: str
    """Either ``"cpu"`` or ``"cuda"``."""
    index: int
    """The device's number among those of its kind, from 0."""
    name: str
    """The name of the processor's model."""
    threads: int
    """The number of CPU threads, or of a GPU's multiprocessors."""
    isa: str | None
    """The CPU's instruction set, such as ``"avx2"``, or None for a GPU."""
    memory_bytes: int | None
    """The size of a GPU's memory, or None for the CPU."""

    def __str__(self) -> str:
        return "cpu" if self.kind == "cpu" else f"cuda:{self.index}"


def devices() -> list[Device]:
    """Returns a list with a `Device` for the CPU, and then for each GPU that this build can use."""
    return [_device_of(fields) for fields in _native.list_devices()]


def _device_of(fields: tuple[int, int, int, int, int, str]) -> Device:
    kind, index, isa, threads, memory_bytes, name = fields
    is_cpu = _KINDS[kind] == "cpu"
    return Device(
        _KINDS[kind],
        index,
        name,
        threads,
        _INSTRUCTION_SETS[isa] if is_cpu else None,
        None if is_cpu else memory_bytes,
    )


def _open(device: object, threads: int | None, isa: str) -> _native.Scene:
    named = re.fullmatch(r"(auto|cpu)|(cuda)(?::([0-9]{1,6}))?", str(device))
    if not named:
        raise ArgumentError(f'device must be "auto", "cpu", "cuda" or "cuda:N", not {device!r}')
    return _native.Scene(
        _KINDS.index(named[1] or named[2]),
        int(named[3] or 0),
        0 if threads is None else _values.whole(threads, "threads", 1),
        _values.choice(isa, "isa", {name: i for i, name in enumerate(_INSTRUCTION_SETS)}),
    )
