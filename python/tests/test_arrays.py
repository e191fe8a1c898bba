"""Types, layouts and wrong input, on the host."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import afsm
from oracle import ROOF, UP

SUN = afsm.Sun(UP, samples=1)
GRID = np.stack(np.meshgrid(np.arange(-150, 151) * 0.013, 0, np.arange(-100, 101) * 0.013), -1)[0]


def lit(points):
    return (np.abs(np.asarray(points)[..., ::2]) > 1).any(-1)


class OnlyDLPack:
    def __init__(self, array):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def in_records(points, extra):
    records = np.zeros(points.shape[:-1], [("extra", extra), ("position", "f4", 3)])
    records["position"] = points
    return records["position"]


def read_only(points):
    points = points.copy()
    points.flags.writeable = False
    return points


SHARED = [
    np.float32,
    np.float64,
    read_only,
    OnlyDLPack,
    lambda p: in_records(p, "f4"),
    lambda p: p.reshape(-1, 3)[::2],
    lambda p: p[:, None, :, None],
]
COPIED = [
    np.asfortranarray,
    np.float16,
    np.longdouble,
    np.int64,
    np.ndarray.tolist,
    lambda p: p.astype(">f4"),
    lambda p: in_records(p, "u1"),
    lambda p: p[::-1],
    lambda p: p[:, 1:],
    lambda p: np.broadcast_to(p[0, 0], (4, 3)),
    lambda p: p[0, 0],
    lambda p: p[:0],
]


@pytest.mark.parametrize("lay_out", SHARED + COPIED)
def test_any_layout_gives_the_same(roofed, lay_out):
    points = lay_out(GRID)
    truth = lit(np.from_dlpack(points) if lay_out is OnlyDLPack else points)
    result = roofed.fractions(points, SUN)
    assert result.shape == truth.shape
    assert_array_equal(result, truth)


@pytest.mark.parametrize("lay_out", SHARED)
def test_nothing_is_copied_where_the_layout_allows(roofed, lay_out):
    points = lay_out(GRID)
    out = roofed.fractions(points, SUN)
    tracemalloc.start()
    assert roofed.fractions(points, SUN, out=out) is out
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.size


def test_out_may_be_one_channel(roofed):
    picture = np.full((*GRID.shape[:2], 4), 7, np.float32)
    roofed.fractions(GRID, SUN, out=picture[..., 1])
    assert_array_equal(picture[..., 1], lit(GRID))
    assert (picture[..., [0, 2, 3]] == 7).all()


def test_floats_keep_their_allowance(scene):
    slope = np.array([(-9, -3.1, -9), (9, 2.9, -9), (0, -0.1, 9)])
    scene.add_mesh(slope)
    points = np.float32(np.random.default_rng(5).dirichlet((2, 2, 2), 200) @ slope)
    assert scene.fractions(points, SUN).all()
    assert scene.fractions(points.astype(">f4"), SUN).all()
    with pytest.warns(afsm.AfsmWarning, match="widened"):
        assert 0.2 < scene.fractions(np.float64(points), SUN).mean() < 0.8


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i4", ">u2"])
def test_faces_of_any_integer_type(scene, kind):
    scene.add_mesh(ROOF[0], np.array(ROOF[1], kind, order="F"))
    scene.add_mesh([], [])
    assert_array_equal(scene.fractions(GRID, SUN), lit(GRID))


WRONG = {
    r"points must have the shape \(\.\.\., 3\), not \(3, 2\)": lambda s: s.fractions(
        np.zeros((3, 2)), SUN
    ),
    "points is no array": lambda s: s.fractions([(0, 0, 0), (0, 0)], SUN),
    "point 1 is not finite": lambda s: s.fractions([UP, (0, np.nan, 0)], SUN),
    "masked items": lambda s: s.fractions(np.ma.masked_equal([UP], 1), SUN),
    "normals must have the shape": lambda s: s.fractions([UP] * 3, SUN, normals=[UP] * 2),
    "offset needs the points' normals": lambda s: s.fractions(UP, SUN, offset=1),
    "max_distance must be above 0": lambda s: s.fractions(UP, SUN, max_distance=0),
    "out must have the shape": lambda s: s.fractions([UP], SUN, out=np.zeros(2, np.float32)),
    "out must be an array that can be written": lambda s: s.fractions(
        [UP], SUN, out=read_only(np.zeros(1, np.float32))
    ),
    "out has strides": lambda s: s.fractions([UP] * 2, SUN, out=np.zeros(2, np.float32)[::-1]),
    "uses vertex 4, but the mesh has 4": lambda s: s.add_mesh(ROOF[0], [(0, 1, 4)]),
    "each of faces must be from 0 to 4294967295, not -1": lambda s: s.add_mesh(
        ROOF[0], [(0, 1, -1)]
    ),
    "not 4294967298": lambda s: s.add_mesh(ROOF[0], [(0, 1, 2**32 + 2)]),
    r"faces must have the shape \(\.\.\., 3\)": lambda s: s.add_mesh(ROOF[0], [(0, 1, 2, 3)]),
    "must come in threes": lambda s: s.add_mesh(ROOF[0]),
    "is it transposed": lambda s: s.add_mesh(*ROOF, transform=np.tril(np.ones((4, 4)))),
    "has 4 vertices": lambda s: s.add_mesh(*ROOF, place=False).set_vertices(ROOF[0][:3]),
    "only uint8 runs to 255": lambda s: s.add_mesh(*ROOF, place=False).set_cutout(
        np.zeros((4, 2)), [[255]]
    ),
    "radius is -1": lambda s: s.fractions(UP, afsm.Sphere(UP, -1)),
    "number of samples must be from 1 to 65536": lambda s: afsm.Sphere(UP, 1, 0),
    r"weights must have the shape \(1,\)": lambda s: afsm.Directions([UP], weights=[1, 2]),
    "colors must be a picture": lambda s: afsm.Sphere(UP, 1, 2, colors=[UP, UP]),
    "grid must be from 1 to 128": lambda s: afsm.Patch(UP, UP, UP, 0),
    "device must be": lambda s: afsm.Scene("gpu"),
}


@pytest.mark.parametrize("words", WRONG)
def test_wrong_values_are_named_and_change_nothing(scene, words):
    with pytest.raises(ValueError, match=words):
        WRONG[words](scene)
    assert scene.fractions((0, 0, 0), SUN) == 1


def test_each_kind_of_error(scene):
    with pytest.raises(TypeError, match="real numbers, not complex128"):
        scene.fractions([(1j, 0, 0)], SUN)
    with pytest.raises(TypeError, match="faces must hold integers"):
        scene.add_mesh(ROOF[0], [(0, 1, 2.5)])
    with pytest.raises(TypeError, match="one of afsm's lights"):
        scene.fractions(UP, "sun")
    with pytest.raises(TypeError, match="out must be float32"):
        scene.fractions([UP], SUN, out=np.zeros(1))
    with pytest.raises(afsm.LimitError, match="past the limit of 1e"):
        scene.fractions((1e31, 0, 0), SUN)
    with pytest.raises(afsm.DeviceError):
        afsm.Scene("cuda:999")


def test_the_librarys_warnings_are_pythons(scene):
    far = np.float32(np.add(ROOF[0], 5e6))
    scene.add_mesh(far, ROOF[1])
    with pytest.warns(afsm.AfsmWarning, match="give them as doubles"):
        scene.fractions(far, SUN)


def on_a_slope(scene, dtype):
    """Points that lie on a slope to within the rounding of a type."""
    scene.add_mesh([(0, 0, 0), (0, 0, 1), (1, 0.37, 1), (1, 0.37, 0)], [(0, 1, 2), (0, 2, 3)])
    x = np.linspace(0.1, 0.9, 300)
    return np.stack([x, 0.37 * x, 0 * x + 0.3], axis=1).astype(dtype)


@pytest.mark.parametrize(("rounded", "passed"), [("float16", "float16"), ("float32", "float64")])
def test_points_that_rounding_has_left_under_their_surface_get_a_warning(scene, rounded, passed):
    points = on_a_slope(scene, rounded).astype(passed)
    with pytest.warns(afsm.AfsmWarning, match=f"dark only because.*{rounded}"):
        lit = scene.fractions(points.reshape(2, -1, 3), afsm.Directions([(0, 1, 0)]))
    assert 0.2 < lit.mean() < 0.8
    assert scene.stats().points == len(points)


@pytest.mark.filterwarnings("error")
def test_points_in_a_true_shadow_get_no_warning(scene):
    points, light = on_a_slope(scene, "float32"), afsm.Directions([(0, 1, 0)])
    assert scene.fractions(points, light).all()
    points[:, 1] -= 0.02
    assert not scene.fractions(points.astype("float64"), light).any()
    assert not scene.masks(points.astype("float16"), light, normals=(0, 1, 0)).any()
    assert not scene.fractions(points[0].astype("float64"), light)


def test_a_palette_gives_its_alpha_and_not_its_indices(scene):
    leaf = scene.add_mesh([(0, 1, 0), (1, 1, 0), (1, 1, 1), (0, 1, 1)], [(0, 1, 2), (0, 2, 3)])
    with Image.open(Path(__file__).with_name("palette.png")) as picture:
        leaf.set_cutout([(0, 0), (1, 0), (1, 1), (0, 1)], picture)
    lit = scene.fractions([(0.25, 0, 0.3), (0.75, 0, 0.3)], afsm.Directions([(0, 1, 0)]))
    assert lit.tolist() == [0, 1]
