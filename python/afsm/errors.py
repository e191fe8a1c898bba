"""What afsm raises. After an error, a scene is as it was before the call."""

import warnings


class Error(Exception):
    """The base of afsm's own errors. An argument of the wrong type is a plain TypeError."""


class ArgumentError(Error, ValueError):
    """A wrong shape, a NaN, an index out of range, a mesh that was removed, and the like."""


class LimitError(ArgumentError):
    """Input past one of the library's limits."""


class OutOfMemoryError(Error, MemoryError):
    """Host or device memory ran out."""


class UnsupportedError(Error, RuntimeError):
    """This build, processor or device cannot do that."""


class DeviceError(Error, RuntimeError):
    """There is no such device, or it failed."""


class AfsmWarning(UserWarning):
    """The answer may not be the one that was meant, as for floats far from the origin."""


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
