"""What afsm raises. After an error, a scene is as it was before the call."""

import warnings


class Error(Exception):
    """The base of afsm's own errors. An argument of the wrong type is a plain TypeError."""


class ArgumentError(Error, ValueError):
    """An invalid argument: a wrong shape, a NaN, an index out of range, or a removed mesh.

    It is an `Error` and a ``ValueError``.
    """


class LimitError(ArgumentError):
    """An `ArgumentError` for input past one of the library's limits, such as a size."""


class OutOfMemoryError(Error, MemoryError):
    """Host or device memory ran out. It is an `Error` and a ``MemoryError``."""


class UnsupportedError(Error, RuntimeError):
    """This build, device or method cannot do that. It is an `Error` and a ``RuntimeError``."""


class DeviceError(Error, RuntimeError):
    """The device does not exist, or it failed. It is an `Error` and a ``RuntimeError``."""


class AfsmWarning(UserWarning):
    """A ``UserWarning`` that an answer may not be the one that was meant.

    One cause is float32 coordinates that are too far from the origin for the scene's detail.
    """


# By afsm_status, for the native module.
_BY_STATUS = (
    Error,
    ArgumentError,
    OutOfMemoryError,
    LimitError,
    UnsupportedError,
    DeviceError,
    Error,
)


def _warn(text: str) -> None:
    warnings.warn(text, AfsmWarning, stacklevel=3)
