import copy
import dataclasses
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import afsm
from oracle import ROOF, UP, moved, sees, soup

pytestmark = pytest.mark.cuda

OWN = np.random.default_rng(1).normal(size=(21, 3))
LIGHTS = [
    afsm.Point((0, 3, 0)),
    afsm.Sphere((0, 3, 0), 0.5, samples=40, seed=3),
    afsm.Ellipsoid((0, 3, 0), (1, 0.2, 0.4), 40),
    afsm.Box((0, 3, 0), [(1, 0, 0), (0, 0.2, 0.2), (0, 0, 1)], 40),
    afsm.Rect((0, 3, 0), (1, 0, 0), (0, 0, 1), 40),
    afsm.Disk((0, 3, 0), (1, 0, 0), (0, 0, 1), 40),
    afsm.Sun((1, 2, 0), 20, 40),
    afsm.Sky(40),
    afsm.Directions(OWN),
    afsm.Samples(OWN, position=(0, 3, 0)),
    afsm.MeshLight(*ROOF, 40, position=(0, 2, 0)),
]


@pytest.mark.parametrize("light", LIGHTS, ids=lambda light: type(light).__name__)
def test_every_light_against_the_brute_force(scene, light):
    random = np.random.default_rng(2)
    triangles, points, normals = soup(random), *random.uniform(-1, 1, (2, 5, 7, 3))
    scene.add_mesh(triangles)
    infinite = isinstance(light, afsm.Sun | afsm.Sky | afsm.Directions)
    truth = sees(triangles, points, scene.light_samples(light), infinite=infinite, normals=normals)
    assert 0 < truth.mean() < 1
    result = scene.query(points, pickle.loads(pickle.dumps(light)), normals=normals, workload=True)
    assert_array_equal(afsm.unpack_masks(result.masks, light), truth)
    assert_allclose(result.fractions, truth.mean(-1), rtol=1e-6)
    assert (result.fractions.dtype, result.colors, result.workload.shape) == (
        np.float32,
        None,
        (5, 7, 2),
    )


def test_samples_lie_in_their_shapes(scene):
    def spread(light):
        return scene.light_samples(dataclasses.replace(light, samples=512)) - (0, 3, 0)

    assert_allclose(np.linalg.norm(spread(LIGHTS[1]), axis=1).max(), 0.5, rtol=0.03)
    assert_allclose(np.linalg.norm(spread(LIGHTS[2]) / (1, 0.2, 0.4), axis=1).max(), 1, rtol=0.03)
    assert_allclose(np.abs(spread(LIGHTS[3])).max(0), (1, 0.2, 1.2), rtol=0.08)
    assert_allclose(np.linalg.norm(spread(LIGHTS[4]), axis=1).max(), 2**0.5, rtol=0.06)
    assert_allclose(np.linalg.norm(spread(LIGHTS[5]), axis=1).max(), 1, rtol=0.03)
    assert_allclose(np.abs(spread(LIGHTS[10])).max(0), (1, 0, 1), atol=0.05)
    assert_allclose(
        scene.light_samples(afsm.Sky(512, up=(3, 0, 0))).mean(0), (0.5, 0, 0), atol=0.002
    )


def test_max_distance_and_offset(roofed):
    sky = afsm.Sky(64)
    points = np.random.default_rng(3).uniform(-0.8, 0.8, (20, 3))
    truth = sees(
        np.array(ROOF[0], float)[ROOF[1],],
        points + np.array([0, 0.1, 0]),
        roofed.light_samples(sky),
        infinite=True,
        max_distance=1.2,
    )
    masks = roofed.masks(points, sky, normals=UP, offset=0.1, max_distance=1.2)
    assert_array_equal(afsm.unpack_masks(masks, 64), truth)


def test_weights_and_colors(roofed):
    light = afsm.Directions([UP, (3, 1, 0)], weights=[1, 3], colors=[(1, 0, 0), (0, 0.5, 1)])
    assert_allclose(roofed.fractions([(0, 0, 0), (0, 2, 0)], light), (0.75, 1))
    assert_allclose(roofed.colors((0, 0, 0), light), (0, 0.25, 0.5))
    pictured = afsm.Rect((0, 3, 0), (1, 0, 0), (0, 0, 1), colors=[[(1, 0, 0), (0, 1, 0)]])
    assert_array_equal(
        roofed.light_colors(pictured)[:, 1], roofed.light_samples(pictured)[:, 0] > 0
    )


def test_a_light_keeps_its_own_copy_and_many_take_turns(roofed):
    directions = np.array([UP], float)
    light = afsm.Directions(directions)
    directions[0] = 5, 1, 0
    assert roofed.fractions((0, 0, 0), light) == 0
    many = [afsm.Sphere((9 * (i % 2), 2, 0), 0.1, 1 + i // 2) for i in range(24)]
    for each in [*many, *map(copy.copy, many[::-1])]:
        assert roofed.fractions((0, 0, 0), each) == (each.position[0] > 0)


def test_meshes_and_instances_move_and_go(scene):
    def dark():
        return np.flatnonzero(
            scene.fractions([(10 * x, 0, 0) for x in range(5)], afsm.Sun(UP)) == 0
        ).tolist()

    mesh = scene.add_mesh(*ROOF, transform=moved(10))
    assert dark() == [1]
    more = mesh.add_instances([moved(20), moved(30)])
    mesh.instance.set_transform(moved()[:3])
    assert dark() == [0, 2, 3]
    more[0].remove()
    mesh.set_vertices(np.add(ROOF[0], (10, 0, 0)))
    assert dark() == [1, 4]
    with pytest.raises(afsm.ArgumentError, match="nan"):
        mesh.add_instances([moved(-10), moved(np.nan)])
    spare = scene.add_mesh(*ROOF, place=False)
    assert dark() == [1, 4]
    mesh.remove()
    assert spare.add_instance().id == 4
    assert dark() == [0]
    for use in (mesh.remove, mesh.add_instance, more[0].remove, more[1].remove):
        with pytest.raises(afsm.ArgumentError, match="has been removed"):
            use()


@pytest.mark.parametrize(
    "alpha",
    [
        [[True, False], [True, True]],
        [[0.6, 0.4], [0.5, 1]],
        np.array([[[9, 9, 9, a] for a in row] for row in ((255, 127), (128, 255))], np.uint8),
    ],
)
def test_a_cutout_has_a_hole(scene, alpha):
    mesh = scene.add_mesh(*ROOF)
    mesh.set_cutout([(0, 0), (1, 0), (1, 1), (0, 1)], alpha, wrap=("clamp", "mirror"))
    points = [[(x, 0, z) for x in (-0.5, 0.5)] for z in (-0.5, 0.5)]
    assert_array_equal(scene.fractions(points, afsm.Sun(UP)), [[0, 1], [0, 0]])
    mesh.clear_cutout()
    assert not scene.fractions(points, afsm.Sun(UP)).any()


def test_the_exact_method_finds_a_form_factor():
    scene = afsm.Scene("cpu")
    scene.add_mesh(*ROOF, transform=moved(1))
    light = afsm.Rect((0, 2, 0), (1, 0, 0), (0, 0, 1))
    corners = [(-1, 2, -1), (1, 2, -1), (1, 2, 1), (-1, 2, 1)]
    # Two quarters of the light are left, each with a corner right above the point.
    quarter = 2 * 5**-0.5 * np.arctan(5**-0.5) / 2
    for shape in (light, corners):
        result = scene.exact([[(0, 0, 0), (1, 0.9, 0)]], shape, normals=UP, fragments=True)
        assert_allclose(result.fractions, [[0.5, 0]], atol=1e-6)
        assert_allclose(result.irradiance, [[2 * quarter, 0]], atol=1e-6)
        assert_allclose(np.ptp(np.concatenate(result.fragments[0]), axis=0), (1, 0, 2), atol=1e-6)
        assert result.fragments[1] == []


def test_patches(scene):
    below, above = (
        afsm.Patch((0, 0, 0), (0, 0, 1), (1, 0, 0), 8),
        afsm.Patch((0, 2, 0), (1, 0, 0), (0, 0, 1), 6),
    )
    # Equal squares as far apart as they are wide.
    assert_allclose(scene.patches(below, above).view_factor, 0.1998, atol=0.002)
    triangles = soup(np.random.default_rng(4), 6) * 0.5 + UP
    scene.add_mesh(triangles)
    truth = sees(triangles, below.samples(), above.samples().reshape(-1, 3))
    result = scene.patches(below, above, masks=True)
    assert_array_equal(afsm.unpack_masks(result.masks, 36), truth)
    assert result.unblocked_rays == truth.sum() < truth.size
    assert_allclose(result.source_map, truth.mean(-1), rtol=1e-6)
    assert_allclose(result.target_map, truth.mean((0, 1)).reshape(6, 6), rtol=1e-6)


def test_counts(scene):
    mesh = scene.add_mesh(*ROOF, transform=moved(-1, 0, -1))
    mesh.add_instance(moved(0, -1, 0)).id = 2
    wanted = np.full((8, 8), -1)
    wanted[2:6, 2:6], wanted[:4, :4] = 2, 0
    counts = scene.count(
        afsm.Camera((0, 5, 0), (0, -1, 0), (2, 0, 0), (0, 0, -2), parallel=True), (8, 8), tiles=2
    )
    assert_array_equal(counts.ids(), wanted)
    assert_array_equal(counts.totals(), (16, 0, 12))
    assert_array_equal(counts.tiles()[2], [(0, 4), (4, 4)])
    assert_array_equal(counts.regions([(2, 4, 0, 8, 3), (0, 0, 0, 1, 1)]), (2, 1))
    assert_array_equal(scene.count_ids(wanted, 3, weights=np.full((8, 8), 0.5)).totals(), (8, 0, 6))
    camera = afsm.Camera.look_at((-1, 3, -1), (-1, 0, -1), (0, 0, -1), fov=90, aspect=2)
    assert scene.count(camera, (8, 16)).totals()[0] == 16
    for view in ((-1, 3, -1), afsm.Point((-1, 3, -1))):
        assert scene.count(view, (16, 24)).totals()[0] == 16
    mesh.add_instance(moved(-1, 0, -1) @ np.diag([0.1, 0.5, 0.1, 1]) @ moved(-5, 0, 5))
    assert scene.cull(afsm.Point((-1, 3, -1)), resolution=32) == 1


def test_a_volume(roofed):
    camera = afsm.Camera.look_at((0, 0, 6), (0, 0, 0))
    volume = roofed.volume(camera, afsm.Sun(UP), 12, resolution=(32, 64, 128))
    assert_array_equal(volume.visibility([(0, 0, 0), (0, 0, 3), (0, 0, 9)]), (0, 1, -1))
    # Three units of lit, even air.
    assert_allclose(
        volume.scattering([(0, 0, 3)], 0.1), (1 - np.exp(-0.3)) / (4 * np.pi), rtol=0.03
    )
    volume.build(camera, afsm.Point((0, -3, 0)), 12)
    assert volume.visibility((0, 0, 0)) == 1


def test_devices_and_statistics(roofed):
    assert str(afsm.devices()[0]) == "cpu"
    assert roofed.device.name in [device.name for device in afsm.devices()]
    assert afsm.Scene(afsm.devices()[0], threads=3, isa="portable").device.threads == 3
    roofed.fractions(np.zeros((7, 3)), afsm.Sun(UP))
    assert roofed.stats(reset=True).points == 7
    assert roofed.stats().points == roofed.stats().stage_ms["test"] == 0
    header = (Path(__file__).parents[2] / "include/afsm/afsm.h").read_text()
    assert afsm.__version__.split(".") == re.findall(r"#define AFSM_VERSION_\w+ (\d+)", header)


def test_caster_masks_choose_the_instances_that_cast():
    scene = afsm.Scene("cpu")
    roof = scene.add_mesh(*ROOF)
    under, light = [0.1, 0, 0.2], afsm.Rect((0, 30, 0), (0.1, 0, 0), (0, 0, 0.1))
    assert roof.instance.mask == 2**32 - 1
    roof.instance.mask = 0b10
    for mask, seen in ((None, 0), (0b01, 1), (0b11, 0)):
        assert scene.fractions(under, light, caster_mask=mask) == seen
        assert scene.query(under, light, caster_mask=mask).fractions == seen
        assert scene.exact(under, light, caster_mask=mask).fractions == seen
        ends = [afsm.Patch((0, y, 0), (0.1, 0, 0), (0, 0, 0.1)) for y in (0, 30)]
        assert scene.patches(*ends, caster_mask=mask).visible_fraction == seen
    with pytest.raises(afsm.ArgumentError, match="caster_mask must be from 1"):
        scene.fractions(under, light, caster_mask=0)
