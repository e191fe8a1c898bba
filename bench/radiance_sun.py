"""Compares a year of sun on the solar example's district with Radiance's, for the same suns."""

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyradiance

import afsm

sys.path.insert(0, str(Path(__file__).parents[1] / "python/examples"))
from drawing import Array
from solar import CROWN_TRANSMITTANCE, make_district, make_trees, read_weather

SUN_DEGREES = 0.533
# Radiance needs its points off their faces, so both get them there.
OFFSET = 1e-3


def polygons(material: str, triangles: Array) -> str:
    return "".join(
        f"{material} polygon p 0 0 9 {' '.join(map(str, corners.ravel()))}\n"
        for corners in triangles
    )


def by_radiance(solid: Array, clear: Array, suns: Array, energies: Array, rays: Array) -> Array:
    """Each sun is a source that is tested by one ray, and none is left out."""
    solid_angle = 2 * math.pi * (1 - math.cos(math.radians(SUN_DEGREES / 2)))
    text = "void plastic wall 0 0 5 0 0 0 0 0\n" + polygons("wall", solid)
    text += f"void trans crown 0 0 7 {f'{CROWN_TRANSMITTANCE} ' * 3} 0 0 1 1\n" + polygons(
        "crown", clear
    )
    for i, ((x, y, z), radiance) in enumerate(zip(suns, energies / solid_angle)):
        text += f"void light s{i} 0 0 3 {f'{radiance} ' * 3}\n"
        text += f"s{i} source sun 0 0 4 {x} {y} {z} {SUN_DEGREES}\n"
    programs = Path(pyradiance.BINPATH)
    with tempfile.TemporaryDirectory() as folder:
        octree = Path(folder) / "scene.oct"
        octree.write_bytes(
            subprocess.check_output([programs / "oconv", "-f", "-"], input=text.encode())
        )
        options = f"-n {os.cpu_count()} -h -fdd -I -ab 0 -dt 0 -dc 1 -dj 0 -ds 0 -lr 16 -lw 1e-9"
        command = [str(programs / "rtrace"), *options.split(), str(octree)]
        values = subprocess.check_output(command, input=rays.tobytes())
    return np.frombuffer(values).reshape(-1, 3)[:, 1]


def main() -> None:
    weather = read_weather(None)
    sunny = weather[(weather.z > 0) & (weather.dni > 0)]
    suns, energies = sunny[["x", "y", "z"]].to_numpy(), sunny.dni.to_numpy() / 1000
    district, trees = make_district(), make_trees()
    points, normals, _, _ = afsm.sensors(district, 2)
    points = points + OFFSET * normals
    print(f"{len(points)} points, {len(suns)} suns\n")
    print("| Casters | afsm: s | Radiance: s | Ratio | Mean difference | Largest difference |")
    print("|---|--:|--:|--:|--:|--:|")
    for has_trees in (False, True):
        start = time.perf_counter()
        scene = afsm.Scene("cpu", up="z")
        scene.add(district)
        if has_trees:
            scene.add(trees)["crown"].set_transmittance(CROWN_TRANSMITTANCE)
        ours = scene.irradiance(points, afsm.Directions(suns, weights=energies), normals=normals)
        middle = time.perf_counter()
        crowns = trees.to_mesh().triangles if has_trees else np.empty((0, 3, 3))
        theirs = by_radiance(
            district.triangles, crowns, suns, energies, np.hstack([points, normals])
        )
        times = middle - start, time.perf_counter() - middle
        errors = np.abs(ours - theirs)
        print(
            f"| {'houses and translucent trees' if has_trees else 'houses'} | {times[0]:.2f} | "
            f"{times[1]:.1f} | {times[1] / times[0]:.1f} | {errors.mean() / theirs.mean():.4%} | "
            f"{errors.max() / theirs.max():.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
