"""A year of sun on a district, and what a proposed tower would take of it. It writes solar.png.

Usage: solar.py [WEATHER.epw]. Without a file, it takes pvlib's year in Greensboro, North Carolina.
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pvlib
import trimesh

import afsm
from drawing import Array

# Bits of the caster masks.
EXISTING, PROPOSED = 1, 2
CROWN_TRANSMITTANCE = 0.6  # at each of a ray's two crossings
TOWER = trimesh.creation.box(bounds=[(70, 38, 0), (90, 58, 70)])


def make_district(blocks: int = 6) -> trimesh.Trimesh:
    """In metres, with x east, y north and z up."""
    random = np.random.default_rng(4)
    houses = []
    for x, y in np.ndindex(blocks, blocks):
        size = np.array([*random.uniform(12, 22, 2), 7 + random.exponential(9)])
        houses.append(trimesh.creation.box(size).apply_translation((32 * x, 32 * y, size[2] / 2)))
    district = trimesh.util.concatenate(houses)
    assert isinstance(district, trimesh.Trimesh)
    return district


def make_trees(blocks: int = 6) -> trimesh.Scene:
    """Instances of one crown, along the streets."""
    trees = trimesh.Scene({"crown": trimesh.creation.icosphere(2, 4.0)})
    trees.graph.clear()
    for x, y in np.ndindex(blocks, blocks - 1):
        place = trimesh.transformations.translation_matrix((32 * x, 32 * y + 16, 7))
        trees.graph.update(f"tree {x} {y}", matrix=place, geometry="crown")
    return trees


def read_weather(path: str | None) -> Any:
    """Hours with dni and dhi in Wh/m², and the direction to the sun in the middle of each."""
    if path:
        hours, site = pvlib.iotools.read_epw(path, coerce_year=2025)
    else:
        sample = Path(pvlib.__file__).parent / "data/723170TYA.CSV"
        hours, site = pvlib.iotools.read_tmy3(sample, coerce_year=2025, map_variables=True)
    # pvlib labels an EPW file's hours by their starts, and a TMY3 file's by their ends.
    hours = hours[["dni", "dhi"]].shift(freq=pd.Timedelta(minutes=30 if path else -30))
    sun = pvlib.solarposition.get_solarposition(hours.index, site["latitude"], site["longitude"])
    elevation, azimuth = np.radians(sun["apparent_elevation"]), np.radians(sun["azimuth"])
    level = np.cos(elevation)
    return hours.assign(x=level * np.sin(azimuth), y=level * np.cos(azimuth), z=np.sin(elevation))


def monthly_lights(weather: Any) -> tuple[afsm.Light, afsm.Light]:
    """The suns and the sky, each with a column of kWh/m² for each month."""
    sunny = weather[(weather.z > 0) & (weather.dni > 0)]
    beams = np.eye(12)[sunny.index.month - 1] * sunny[["dni"]].to_numpy() / 1000
    diffuse = weather.dhi.groupby(weather.index.month).sum().to_numpy() / 1000
    suns = afsm.Directions(sunny[["x", "y", "z"]].to_numpy(), weights=beams)
    sky = afsm.SkyPatches(weights=np.outer([0] + [1 / np.pi] * 145, diffuse), samples_per_patch=2)
    return suns, sky


def hourly_series(scene: afsm.Scene, weather: Any, point: Array, normal: Array) -> Any:
    """Wh/m² on one module. A light takes up to 1024 columns, so the suns go a month at a time."""
    asked: dict[str, Any] = {"normals": normal, "caster_mask": EXISTING}
    series = weather.dhi * float(scene.irradiance(point, afsm.SkyPatches(), **asked)) / np.pi
    sunny = weather[(weather.z > 0) & (weather.dni > 0)]
    for _, month in sunny.groupby(sunny.index.month):
        suns = afsm.Directions(month[["x", "y", "z"]].to_numpy(), weights=np.diag(month.dni))
        series[month.index] += scene.irradiance(point, suns, **asked)
    return series


def draw_maps(scene: afsm.Scene, lights: tuple[afsm.Light, ...], district: trimesh.Trimesh) -> None:
    """The roofs and the ground from above, without the tower, and what that takes."""
    x, y = np.meshgrid(np.arange(-24, 184.0), np.arange(-24, 184.0))
    z = np.zeros_like(x)
    for house in district.vertices.reshape(-1, 8, 3):
        (west, south, _), (east, north, top) = house.min(0), house.max(0)
        z[(west < x) & (x < east) & (south < y) & (y < north)] = top
    points = np.stack([x, y, z], -1)
    before, after = (
        sum(scene.irradiance(points, each, normals=(0, 0, 1), caster_mask=mask) for each in lights)
        for mask in (EXISTING, EXISTING | PROPOSED)
    )
    figure, both = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
    maps = (before, "today", "inferno"), (before - after, "lost to the tower", "Blues")
    for axes, (values, title, colors) in zip(both, maps):
        shown = axes.imshow(np.sum(values, -1), colors, origin="lower", extent=(-24, 184, -24, 184))
        figure.colorbar(shown, label="kWh/m² in a year")
        axes.set(title=title, xlabel="east, m", ylabel="north, m")
    figure.savefig("solar.png", dpi=100)


def main() -> None:
    weather = read_weather(sys.argv[1] if len(sys.argv) > 1 else None)
    district, lights = make_district(), monthly_lights(weather)

    scene = afsm.Scene(up="z")
    scene.add(district)
    scene.add(make_trees())["crown"].set_transmittance(CROWN_TRANSMITTANCE)
    scene.add(TOWER).instance.mask = PROPOSED
    points, normals, areas, _ = afsm.sensors(district, spacing=3)
    before, after = (
        sum(scene.irradiance(points, each, normals=normals, caster_mask=mask) for each in lights)
        for mask in (EXISTING, EXISTING | PROPOSED)
    )

    roofs = areas * (normals[:, 2] > 0.5)
    print("kWh/m² on the roofs, by month:", np.average(before, 0, roofs).round().astype(int))
    print(f"The tower takes {1 - (areas @ after).sum() / (areas @ before).sum():.1%} of all")
    tilted = np.array([0, -0.5, 0.75**0.5])
    series = hourly_series(scene, weather, points[roofs.argmax()] + (0, 0, 0.5), tilted)
    print(f"One module gets {series.sum() / 1000:.0f} kWh/m², and {series.max():.0f} W/m² at most")
    draw_maps(scene, lights, district)


if __name__ == "__main__":
    main()
