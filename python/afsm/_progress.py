"""Turns a query's ``progress`` argument into a callback for the native module."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

Listener: TypeAlias = Callable[[float], object]
Progress: TypeAlias = bool | Listener | None

_QUIET_SECONDS = 0.5


class _Percentage:
    """Prints the percentage done on standard error, once a query has taken half a second."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._shown: int | None = None

    def __call__(self, done: float) -> None:
        percent = int(100 * done)
        if percent != self._shown and time.monotonic() > self._started + _QUIET_SECONDS:
            self._shown = percent
            print(
                f"\rafsm: {percent:3}%", end="\n" if done == 1 else "", file=sys.stderr, flush=True
            )


def listener_for(progress: Progress) -> Listener | None:
    if progress is None or isinstance(progress, bool):
        return _Percentage() if progress else None
    if not callable(progress):
        raise TypeError(f"progress must be True or a function, not {progress!r}")
    return progress
