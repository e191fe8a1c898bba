"""Exact soft shadows: which samples of a light does each point see?

>>> scene = afsm.Scene()
>>> roof = scene.add_mesh([(-1, 1, -1), (1, 1, -1), (0, 1, 1)], [(0, 1, 2)])
>>> scene.fractions([(0, 0, 0), (9, 0, 0)], afsm.Sphere((0, 2, 0), 0.1))
array([0., 1.], dtype=float32)
"""

from . import _native
from .camera import Camera
from .casters import Instance, Mesh
from .counts import Counts
from .device import Device, devices
from .device_array import DeviceArray
from .errors import (
    AfsmWarning,
    ArgumentError,
    DeviceError,
    Error,
    LimitError,
    OutOfMemoryError,
    UnsupportedError,
)
from .lights import (
    Box,
    Directions,
    Disk,
    Ellipsoid,
    Globe,
    Light,
    MeshLight,
    Point,
    Rect,
    Samples,
    Sphere,
    Sun,
)
from .patches import Patch, PatchResult
from .results import ExactResult, QueryResult, Stats, unpack_masks
from .scene import Scene
from .sensing import Sensors, sensors
from .skies import Ambient, Sky, SkyPatches
from .view import View
from .volume import Volume

__version__: str = _native.version()

__all__ = [
    "AfsmWarning",
    "Ambient",
    "ArgumentError",
    "Box",
    "Camera",
    "Counts",
    "Device",
    "DeviceArray",
    "DeviceError",
    "Directions",
    "Disk",
    "Ellipsoid",
    "Error",
    "ExactResult",
    "Globe",
    "Instance",
    "Light",
    "LimitError",
    "Mesh",
    "MeshLight",
    "OutOfMemoryError",
    "Patch",
    "PatchResult",
    "Point",
    "QueryResult",
    "Rect",
    "Samples",
    "Scene",
    "Sensors",
    "Sky",
    "SkyPatches",
    "Sphere",
    "Stats",
    "Sun",
    "UnsupportedError",
    "View",
    "Volume",
    "devices",
    "sensors",
    "unpack_masks",
]
