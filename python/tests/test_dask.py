"""afsm.dask, on a cluster of two processes over loopback."""

import os
import signal
import time

import dask.array as da
import numpy as np
import pytest
import trimesh
import zarr
from distributed import Client, LocalCluster

import afsm
import afsm.dask

LIGHT = afsm.Sky(64, weights=np.arange(64.0))


@pytest.fixture(scope="module")
def scene():
    made = afsm.Scene("cpu", up="z")
    made.add(trimesh.creation.icosphere(2)).set_transmittance(0.5)
    made.add(trimesh.creation.box((1, 4, 1)))
    return made


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def random_points(count, chunk):
    return da.random.default_rng(1).uniform(-2, 2, (count, 3), chunks=(chunk, 3))


def test_each_query_is_that_of_one_process(scene, client):
    points = random_points(600, 150).reshape(20, 30, 3).rechunk((7, 11, 2))
    for name in ("fractions", "masks", "irradiance", "sums", "mean_directions"):
        lazy = getattr(afsm.dask, name)(scene, points, LIGHT, normals=(0, 1, 1), max_distance=2)
        wanted = getattr(scene, name)(points.compute(), LIGHT, normals=(0, 1, 1), max_distance=2)
        assert (lazy.shape, lazy.dtype) == (wanted.shape, wanted.dtype)
        assert np.array_equal(lazy.compute(), wanted)
    wanted = scene.ambient_occlusion(points.compute(), points.compute())
    assert np.array_equal(afsm.dask.ambient_occlusion(scene, points, points).compute(), wanted)
    with pytest.raises(afsm.ArgumentError, match="max_distance"):
        afsm.dask.fractions(scene, points, LIGHT, max_distance=-1)


def test_a_worker_that_is_killed_loses_nothing(scene, client, tmp_path):
    points, marker = random_points(4000, 100), tmp_path / "killed"

    def kill_once(chunk, block_id=None):
        if block_id == (20, 0) and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.01)
        return chunk

    risky = points.map_blocks(kill_once, meta=np.empty((0, 0)))
    afsm.dask.fractions(scene, risky, LIGHT).to_zarr(str(tmp_path / "lit.zarr"))
    assert marker.exists()
    assert np.array_equal(
        zarr.open(tmp_path / "lit.zarr")[:], scene.fractions(points.compute(), LIGHT)
    )


def test_memory_is_bounded_by_the_chunk_and_the_scene_is_one_task(scene, client):
    def peak_bytes():
        with open("/proc/self/status") as status:
            return next(1024 * int(line.split()[1]) for line in status if "VmHWM" in line)

    client.wait_for_workers(2)
    far = afsm.Sun((0, 0, 1), 0, 1)
    afsm.dask.fractions(scene, random_points(800_000, 100_000), far).sum().compute()
    before = client.run(peak_bytes)
    # 480 MB of points, in chunks of 2.4 MB.
    lazy = afsm.dask.fractions(scene, random_points(20_000_000, 100_000) + 9, far)
    assert lazy.min().compute() == 1
    assert max(peak - before[worker] for worker, peak in client.run(peak_bytes).items()) < 100e6
    assert sum(isinstance(key, str) and key.startswith("afsm-") for key in lazy.dask) == 2
