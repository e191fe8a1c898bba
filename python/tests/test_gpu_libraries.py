"""The arrays of PyTorch and CuPy on a real GPU, or those of their stand-in in the simulator."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import afsm
from oracle import ROOF, floor_view, sees, soup
from other_library import IS_SIMULATED, GpuArray, consume

pytestmark = pytest.mark.cuda


@pytest.fixture(params=["stand-in"] if IS_SIMULATED else ["torch", "cupy"])
def library(request):
    """A library's ways to put an array on the GPU, and to fetch a result from there."""
    if IS_SIMULATED:
        return lambda values: GpuArray(values, None), lambda result: consume(result, None)
    module = pytest.importorskip(request.param)
    if not module.cuda.is_available():
        pytest.skip(f"{request.param} has no GPU")
    if request.param == "cupy":
        return module.asarray, lambda result: module.from_dlpack(result).get()
    return (
        lambda values: module.tensor(values, device="cuda"),
        lambda result: module.from_dlpack(result).cpu().numpy(),
    )


def test_a_mesh_is_deformed_and_queried_on_the_gpu(library):
    upload, download = library
    random = np.random.default_rng(1)
    points = np.float32(random.uniform(-1, 1, (200, 3)))
    light = afsm.Sphere((0, 3, 0), 0.5, 32)
    scene = afsm.Scene("cuda")
    mesh = scene.add_mesh(upload(soup(random).reshape(-1, 3)), upload(np.arange(90).reshape(-1, 3)))
    for _ in range(3):
        triangles = soup(random)
        mesh.set_vertices(upload(triangles.reshape(-1, 3)))
        wanted = sees(triangles, points, scene.light_samples(light)).mean(-1)
        assert_array_equal(download(scene.fractions(upload(points), light)), wanted)


def test_a_depth_buffer_is_read_on_the_gpu(library):
    upload, download = library
    view, points = floor_view()
    scene = afsm.Scene("cuda")
    scene.add_mesh(*ROOF)
    scene.add_mesh(np.multiply(ROOF[0], (9, 0, 9)), ROOF[1])
    suns = [afsm.Sun((0, 1, 0), 0, 1), afsm.Sun((3, 1, 0), 5, 32)]
    view = dataclasses.replace(view, depth=np.float32(view.depth))
    wanted = scene.view_fractions(view, suns)
    assert wanted.shape == (2, *points.shape[:2]) and wanted.min() < wanted.max()
    on_gpu = dataclasses.replace(view, depth=upload(view.depth))
    assert_array_equal(download(scene.view_fractions(on_gpu, suns)), wanted)
