"""Measures what the Python package adds to a call, and sun hours beside trimesh with embreex."""

import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pvlib
import trimesh
from numpy.typing import NDArray
from trimesh.ray.ray_pyembree import RayMeshIntersector

import afsm

sys.path.append(str(Path(__file__).resolve().parents[1] / "python/examples"))
from solar import make_district

Array = NDArray[Any]
POINTS = 100_000
# A ray from a float's place on a wall has to start this far off it, in metres.
LIFT = 1e-3


def hourly_suns(latitude: float = 48.14, longitude: float = 11.58) -> Array:
    """Towards the sun, in the middle of each hour of daylight."""
    times = pd.date_range("2025-01-01 00:30", periods=365 * 24, freq="h", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    sun = sun[sun["apparent_elevation"] > 0]
    elevation, azimuth = np.radians(sun["apparent_elevation"]), np.radians(sun["azimuth"])
    level = np.cos(elevation)
    suns = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    return np.asarray(suns)


def measure_overhead(district: trimesh.Trimesh, points: Array, normals: Array) -> None:
    """Against the time that the library itself takes in the same call, so that noise cancels."""
    scene = afsm.Scene("cpu")
    scene.add_mesh(district.vertices, district.faces)
    print("| Samples | In C: ms | From Python: ms | Added |\n|--:|--:|--:|--:|")
    for samples in (1, 256, 1024):
        light, pairs = afsm.Sun((1, -1, 1), 5, samples), []
        for _ in range(41):
            scene.stats(reset=True)
            start = time.perf_counter()
            scene.fractions(points, light, normals=normals)
            pairs.append((1e3 * (time.perf_counter() - start), scene.stats().query_ms))
        outer, inner = map(statistics.median, zip(*pairs, strict=True))
        added = statistics.median(whole / own - 1 for whole, own in pairs)
        print(f"| {samples} | {inner:.2f} | {outer:.2f} | {added:.1%} |")


def hours_by_afsm(
    district: trimesh.Trimesh, points: Array, normals: Array, suns: Array, threads: int
) -> Array:
    scene = afsm.Scene("cpu", threads=threads)
    scene.add_mesh(district.vertices, district.faces)
    return np.rint(len(suns) * scene.fractions(points, afsm.Directions(suns), normals=normals))


def hours_by_embreex(
    district: trimesh.Trimesh, points: Array, normals: Array, suns: Array, threads: int
) -> Array:
    """A sun at a time, with rays only from the points that face it."""
    tracer: Any = RayMeshIntersector(district)
    starts = points + LIFT * normals

    def count(some: Array) -> Array:
        hours = np.zeros(len(points))
        for sun in some:
            facing = np.flatnonzero(normals @ sun > 0)
            hours[facing] += ~tracer.intersects_any(starts[facing], np.tile(sun, (len(facing), 1)))
        return hours

    first = count(suns[:1])
    with ThreadPoolExecutor(threads) as pool:
        return np.asarray(first + sum(pool.map(count, np.array_split(suns[1:], threads))))


def measure_sun_hours(district: trimesh.Trimesh, points: Array, normals: Array) -> None:
    suns = hourly_suns()
    print(f"\n{len(district.faces):,} triangles, {len(points):,} points, {len(suns):,} suns\n")
    print("| Threads | afsm: s | trimesh with embreex: s | Ratio | Mean difference: hours |")
    print("|--:|--:|--:|--:|--:|")
    for threads in sorted({1, afsm.devices()[0].threads}):
        seconds, hours = [], []
        for method in (hours_by_afsm, hours_by_embreex):
            start = time.perf_counter()
            hours.append(method(district, points, normals, suns, threads))
            seconds.append(time.perf_counter() - start)
        print(
            f"| {threads} | {seconds[0]:.2f} | {seconds[1]:.1f} | {seconds[1] / seconds[0]:.0f} |",
            f"{np.abs(hours[0] - hours[1]).mean():.2f} |",
            flush=True,
        )


def main() -> None:
    district = make_district().subdivide_to_size(2.5)
    points, normals = district.triangles_center, district.face_normals
    picked = np.linspace(0, len(points) - 1, POINTS).astype(int)
    measure_overhead(district, points[picked], normals[picked])
    measure_sun_hours(district, points, normals)


if __name__ == "__main__":
    main()
