"""DLPack and streams. The simulator runs only the work that CUDA's rules put before a wait, and
aborts if the host touches device memory, or anything uses a stream that was destroyed."""

import contextlib
import dataclasses
import os
import sys
import types

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import afsm
from oracle import ROOF, UP, floor_view, sees, soup
from other_library import IS_SIMULATED, GpuArray, consume, lent, runtime

assert IS_SIMULATED or "AFSM_TEST_CUDA" not in os.environ, f"{afsm.__file__} is not simulated"
pytestmark = [
    pytest.mark.cuda,
    pytest.mark.skipif(
        not IS_SIMULATED, reason="not the simulated package, which CTest's python-simulated imports"
    ),
]

LIGHT = afsm.Sphere((0, 3, 0), 0.5, 32)
UNDER_AND_BESIDE = np.float32([(0, 0, 0), (9, 0, 0)])


def new_stream(device=0):
    return runtime.test_create_stream(device)


@pytest.mark.parametrize(("device", "face_type"), [(0, np.int32), (1, np.int64)])
def test_arrays_come_and_go_between_three_streams(device, face_type):
    producer, worker, consumer = (new_stream(device) for _ in range(3))
    random = np.random.default_rng(7)
    triangles, records = soup(random), np.float32(random.uniform(-1, 1, (4, 5, 6)))
    scene = afsm.Scene(f"cuda:{device}")
    faces = GpuArray(np.arange(90, dtype=face_type).reshape(-1, 3), producer, device)
    mesh = scene.add_mesh(GpuArray(triangles + 9, producer, device), faces, stream=worker)
    mesh.set_vertices(GpuArray(triangles, producer, device), stream=worker)
    points = GpuArray(records, producer, device, lambda whole: whole[..., :3])
    normals = GpuArray(records, producer, device, lambda whole: whole[..., 3:])
    result = scene.query(
        points, LIGHT, normals=normals, stream=types.SimpleNamespace(cuda_stream=worker)
    )
    assert not runtime.test_destroy_stream(worker)
    truth = sees(triangles, records[..., :3], scene.light_samples(LIGHT), normals=records[..., 3:])
    del scene, mesh
    assert (result.fractions.shape, result.fractions.dtype) == ((4, 5), np.float32)
    assert_array_equal(afsm.unpack_masks(consume(result.masks, consumer), LIGHT), truth)
    assert_array_equal(result.fractions.numpy(), truth.mean(-1))


def test_a_result_waits_for_its_consumer_alone(roofed):
    result = roofed.fractions(GpuArray(UNDER_AND_BESIDE, new_stream()), LIGHT, stream=new_stream())
    assert_array_equal(consume(result, new_stream()), (0, 1))


@pytest.mark.parametrize("library", [None, "torch", "cupy"])
def test_a_call_with_out_does_not_wait_and_keeps_its_arrays(roofed, monkeypatch, library):
    class Array(GpuArray):
        pass

    class Index(int):
        __enter__ = __exit__ = lambda *_: None

    stream = new_stream()
    cuda = types.SimpleNamespace(
        current_stream=lambda index: types.SimpleNamespace(cuda_stream=stream),
        get_current_stream=lambda: types.SimpleNamespace(ptr=stream),
    )
    monkeypatch.setitem(
        sys.modules,
        library or "neither",
        types.SimpleNamespace(Tensor=Array, ndarray=Array, cuda=cuda),
    )
    roofed.fractions(UNDER_AND_BESIDE, LIGHT)
    out, points = (
        Array(np.full(2, 7, np.float32), stream),
        Array(UNDER_AND_BESIDE, stream, Index(0)),
    )
    waits, lent_before = runtime.test_waits(), len(lent)
    assert roofed.fractions(points, LIGHT, out=out, stream=None if library else stream) is out
    assert (runtime.test_waits(), len(lent)) == (waits, lent_before + 2)
    assert_array_equal(out.numpy(), (0, 1))
    roofed.synchronize()
    assert len(lent) == lent_before


def test_a_tensor_need_not_be_on_the_current_device(monkeypatch):
    current = [0]

    class Tensor(GpuArray):
        def __dlpack__(self, *, stream):
            if current[-1] != self.device:
                raise BufferError("Can't export tensors on a different CUDA device index")
            return super().__dlpack__(stream=stream)

    @contextlib.contextmanager
    def device(index):
        current.append(index)
        yield
        current.pop()

    stream = new_stream(1)
    cuda = types.SimpleNamespace(device=device, current_stream=lambda index: stream)
    monkeypatch.setitem(sys.modules, "torch", types.SimpleNamespace(Tensor=Tensor, cuda=cuda))
    scene = afsm.Scene("cuda:1")
    scene.add_mesh(*ROOF)
    assert_array_equal(scene.fractions(Tensor(UNDER_AND_BESIDE, stream, 1), LIGHT).numpy(), (0, 1))
    assert current == [0]


def test_a_scene_that_chose_a_gpu_answers_exactly_on_the_cpu():
    panel = afsm.Rect((0, 3, 0), (0.1, 0, 0), (0, 0, 0.1))
    scene = afsm.Scene()
    assert scene.device.kind == "cuda"
    gone, roof = scene.add_mesh(*ROOF), scene.add_mesh(*ROOF)
    assert_array_equal(scene.exact(UNDER_AND_BESIDE, panel).fractions, (0, 1))
    gone.remove()
    roof.set_vertices(np.add(ROOF[0], (6, 0, 0)), stream=new_stream())
    assert_array_equal(scene.exact(UNDER_AND_BESIDE, panel).fractions, (1, 0))
    assert_array_equal(scene.fractions(UNDER_AND_BESIDE, panel), (1, 0))
    roof.instance.mask = 0
    assert_array_equal(scene.exact(UNDER_AND_BESIDE, panel).fractions, (1, 1))
    roof.set_vertices(GpuArray(np.float32(ROOF[0]), None))
    with pytest.raises(afsm.UnsupportedError, match="given in GPU memory"):
        scene.exact(UNDER_AND_BESIDE, panel)
    with pytest.raises(afsm.UnsupportedError, match='"cpu"'):
        afsm.Scene("cuda").exact(UNDER_AND_BESIDE, panel)


def test_results_give_their_memory_back():
    points = GpuArray(UNDER_AND_BESIDE, None)
    before = runtime.test_memory_in_use()
    scene = afsm.Scene("cuda")
    colors = scene.colors(points, LIGHT)
    again = scene.fractions(colors, LIGHT)
    assert runtime.test_memory_in_use() > before
    del scene, colors
    assert_array_equal(consume(again, None), (1, 1))
    del again
    assert runtime.test_memory_in_use() == before


def test_counts_and_volumes_take_device_arrays(roofed):
    stream = new_stream()
    ids, weights = np.int32([[0, 1, -1], [1, 1, 5]]), np.full((2, 3), 0.5, np.float32)
    counts = roofed.count_ids(GpuArray(ids, stream), 2, weights=GpuArray(weights, stream))
    assert_array_equal(
        counts.totals(out=GpuArray(np.zeros(2), stream), stream=stream).numpy(), (0.5, 1.5)
    )
    assert_array_equal(counts.regions(GpuArray(np.int32([(1, 1, 0, 3, 2)]), stream)).numpy(), [1])
    volume = roofed.volume(
        afsm.Camera.look_at((0, 0, 6), (0, 0, 0)), afsm.Sun(UP), 12, resolution=(16, 32, 128)
    )
    assert_array_equal(
        consume(volume.visibility(GpuArray(UNDER_AND_BESIDE, stream)), stream), (0, -1)
    )


def test_what_cannot_be_taken_is_named(roofed):
    points = GpuArray(UNDER_AND_BESIDE, None)
    for device, words in (("cpu", "the CPU"), ("cuda:1", "cuda:1")):
        with pytest.raises(
            afsm.UnsupportedError, match=f"points is on cuda:0, but the scene is on {words}"
        ):
            afsm.Scene(device).fractions(points, LIGHT)
    with pytest.raises(TypeError, match="float32 or float64 on a GPU, not float16"):
        roofed.fractions(GpuArray(np.float16(ROOF[0]), None), LIGHT)
    with pytest.raises(afsm.ArgumentError, match="make it contiguous"):
        roofed.fractions(GpuArray(np.eye(3), None, view=np.transpose), LIGHT)
    with pytest.raises(TypeError, match=r"\.numpy\(\)"):
        np.asarray(roofed.fractions(points, LIGHT))
    with pytest.raises(afsm.ArgumentError, match="not finite"):
        roofed.fractions(GpuArray([(0, np.nan, 0)], None), LIGHT).numpy()


def test_a_pitched_depth_buffer_stays_on_the_device():
    stream = new_stream()
    view, points = floor_view()
    padded = np.pad(np.float32(view.depth), ((0, 0), (0, 2)))
    depth = GpuArray(padded, stream, 0, lambda whole: whole[:, :-2])
    lamp = afsm.Point((0, 2, 0), cone=((0, -1, 0), 45))
    seen = afsm.Scene("cuda:0").view_fractions(dataclasses.replace(view, depth=depth), [lamp])
    assert isinstance(seen, afsm.DeviceArray)
    assert_array_equal(consume(seen, stream), [np.linalg.norm(points, axis=-1) < 2])
