"""Depth buffers, and the ranges, cones and masks of lights, against closed forms."""

import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import afsm
from oracle import ROOF, floor_view

FLOOR = [(-9, 0, -9), (9, 0, -9), (9, 0, 9), (-9, 0, 9)], [(0, 1, 2), (0, 2, 3)]
SUN = afsm.Sun((3, 1, 0), 0, 1)


@pytest.fixture
def yard(scene):
    scene.add_mesh(*FLOOR)
    scene.add_mesh(np.add(ROOF[0], (6, 1, 0)), ROOF[1])
    return scene


def in_sun(points):
    """The roof is out of the picture, 2 above the floor, so its shadow is the square +-1."""
    return np.abs(points).max(-1) > 1


@pytest.mark.parametrize("kind", ["float32", "float64", "uint16", "high", "low", "copied"])
def test_every_kind_of_depth_gives_the_true_shadow(yard, kind):
    view, points = floor_view()
    steps = np.round(view.depth * 0xFFFFFF).astype(np.uint32)
    changes = {
        "float32": {"depth": np.float32(view.depth)},
        "float64": {"depth": view.depth[::-1], "top_down": True},
        "uint16": {"depth": np.round(view.depth * 0xFFFF).astype(np.uint16)},
        "high": {"depth": steps << 8 | 0x5A, "packing": "high"},
        "low": {"depth": (steps | np.uint32(0xA5000000)).view(np.int32), "packing": "low"},
        "copied": {"depth": np.round(view.depth * 0xFFFF) / 0xFFFF, "depth_bits": 16},
    }
    view = dataclasses.replace(view, **changes[kind])
    points = points[::-1] if view.top_down else points
    assert_array_equal(yard.view_fractions(view, [SUN]), [in_sun(points)])
    found, normals = yard.view_points(view)
    assert_allclose(found, points, atol=1e-12)
    assert_array_equal(normals, np.broadcast_to((0, 1, 0), points.shape))
    assert_array_equal(yard.fractions(found, SUN, normals=normals), in_sun(points))


def test_more_lights_than_a_scene_caches_each_keep_their_cone_and_range(yard):
    view, points = floor_view()
    places = [(0.3 * i - 2, 2, 0.1) for i in range(12)]
    lights = [
        afsm.Sphere(place, 0.1, 8, **({"range": 2.5} if i % 2 else {"cone": ((0, -1, 0), 30)}))
        for i, place in enumerate(places)
    ]
    aside = [np.linalg.norm((points - place)[..., ::2], axis=-1) for place in places]
    wanted = np.array([d < (1.5 if i % 2 else 2 / 3**0.5) for i, d in enumerate(aside)])
    out = np.full(wanted.shape, 7, np.uint8)
    assert yard.view_fractions(view, iter(lights), dtype=np.uint8, out=out) is out
    assert_array_equal(out, 255 * wanted)
    assert_array_equal(yard.view_fractions(view, lights[::-1]), wanted[::-1])
    assert_array_equal(yard.fractions(points, pickle.loads(pickle.dumps(lights[4]))), wanted[4])
    assert yard.view_fractions(view, []).shape == (0, *view.depth.shape)


def test_given_normals_and_a_lights_mask(yard):
    view, points = floor_view()
    normals = np.zeros((*view.depth.shape, 4), np.float16)
    normals[..., 0] = np.sign(points[..., 0])
    yard.add_mesh(np.add(FLOOR[0], (0, 2.5, 0)), FLOOR[1]).instance.mask = 2
    sun = dataclasses.replace(SUN, caster_mask=1)
    seen = yard.view_fractions(dataclasses.replace(view, normals=normals), [sun, SUN])
    assert_array_equal(seen[0], in_sun(points) & (points[..., 0] > 0))
    assert not seen[1][points[..., 0] < 1.4].any()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"depth": np.zeros((2, 2, 1))}, r"shape \(H, W\)"),
        ({"depth": np.zeros((2, 2), np.uint32)}, "packing"),
        ({"depth": np.full((2, 2), 12.5)}, "not from 0 to 1"),
        ({"view": np.eye(3)}, "view"),
        ({"reversed": True}, "does not reverse"),
        ({"normals": np.zeros((1, 1, 3))}, "normals"),
    ],
)
def test_a_bad_view_is_refused(yard, change, words):
    with pytest.raises(afsm.ArgumentError, match=words):
        yard.view_fractions(dataclasses.replace(floor_view()[0], **change), [SUN])


@pytest.mark.parametrize("options", [{"range": 0}, {"cone": ((0, 1, 0), 0)}, {"cone": (0, 1, 0)}])
def test_a_bad_spot_is_refused(options):
    with pytest.raises(afsm.ArgumentError, match=next(iter(options))):
        afsm.Point((0, 0, 0), **options)
