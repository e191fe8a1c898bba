"""Irradiance, columns of weights, mean directions and translucent meshes."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import afsm
from oracle import ROOF, UP, sees, soup

pytestmark = pytest.mark.cuda


def test_lights_have_their_closed_forms(scene):
    def at_origin(light, **options):
        return scene.irradiance([0.0, 0, 0], light, normals=UP, **options)

    assert_allclose(at_origin(afsm.Disk((0, 1, 0), (1, 0, 0), (0, 0, 1), 1024)), np.pi / 2, 2e-3)
    assert_allclose(at_origin(afsm.Globe((0, 2, 0), 1, 1024)), np.pi / 4, 2e-3)
    assert_allclose(at_origin(afsm.Sky()), 0.5, 1e-5)
    assert_allclose(at_origin(afsm.Point((0, 2, 0), colors=(4, 2, 0))), (1, 0.5, 0))
    assert_allclose(at_origin(afsm.Point((0, 2, 0)), shading_normals=(0, 3, 4)), 0.15)
    away = (0, 1, 0), (0, 0, 1), (1, 0, 0), 1024
    assert at_origin(afsm.Disk(*away)) == 0
    assert_allclose(at_origin(afsm.Disk(*away, two_sided=True), rgb=True), [np.pi / 2] * 3, 2e-3)


def test_columns_and_mean_directions_are_sums_over_the_visible(scene):
    random = np.random.default_rng(3)
    triangles, points = soup(random), random.uniform(-1, 1, (4, 5, 3))
    suns, weights = random.normal(size=(90, 3)), random.normal(size=(90, 12))
    scene.add_mesh(triangles)
    light = pickle.loads(pickle.dumps(afsm.Directions(suns, weights=weights)))
    seen = sees(triangles, points, suns, infinite=True, normals=np.broadcast_to(UP, points.shape))
    units = suns / np.linalg.norm(suns, axis=1, keepdims=True)
    assert_allclose(scene.sums(points, light, normals=UP), seen @ weights, atol=1e-4)
    wanted = seen * units[:, 1] @ weights
    assert_allclose(scene.sums(points, light, normals=UP, cosine=True), wanted, atol=1e-4)
    assert_allclose(scene.irradiance(points, light, normals=UP), wanted, atol=1e-4)
    hours = np.abs(weights[:, 0])
    assert_allclose(
        scene.sums(points, afsm.Directions(suns, weights=hours), normals=UP), seen @ hours, 1e-5
    )
    mean = seen @ units
    mean /= np.maximum(np.linalg.norm(mean, axis=-1, keepdims=True), 1e-30)
    assert_allclose(scene.mean_directions(points, light, normals=UP), mean, atol=1e-5)
    with pytest.raises(afsm.ArgumentError, match="sums takes columns"):
        scene.fractions(points, light)
    with pytest.raises(afsm.ArgumentError, match="need normals"):
        scene.irradiance(points, light)


def test_a_translucent_roof_tints_the_light_and_clears_no_bit(scene):
    roof = scene.add_mesh(*ROOF)
    points, sun = np.float32([(-0.5, 0, 0.1), (0.5, 0, 0.1), (3, 0, 0)]), afsm.Sun(UP, 1, 8)
    uvs = np.array(ROOF[0])[:, ::2] / 2 + 0.5
    roof.set_transmittance((1, 0.5, 1), uvs=uvs, texture=[[(1, 1, 0), (0, 0.2, 1)]])
    assert_allclose(scene.colors(points, sun), [(1, 0.5, 0), (0, 0.1, 1), (1, 1, 1)], 1e-6)
    assert_array_equal(scene.masks(points, sun), [[255]] * 3)
    roof.set_transmittance(0.25)
    assert_array_equal(scene.fractions(points, sun), (0.25, 0.25, 1))
    with pytest.raises(afsm.ArgumentError, match="from 0 to 1"):
        roof.set_transmittance(2)
    roof.clear_transmittance()
    assert_array_equal(scene.fractions(points, sun), (0, 0, 1))
