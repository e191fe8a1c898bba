"""A year of sun hours on a district in Munich. It writes sun-hours.png."""

import numpy as np
import pandas as pd
import pvlib
import trimesh

import afsm
from drawing import Array, draw


def make_district(blocks: int = 6, cell: float = 2.5) -> trimesh.Trimesh:
    """In metres, with x east, y north and z up. No edge of a face is longer than `cell`."""
    random = np.random.default_rng(4)
    houses = []
    for x, y in np.ndindex(blocks, blocks):
        size = np.array([*random.uniform(12, 22, 2), 7 + random.exponential(9)])
        house = trimesh.creation.box(size).apply_translation((32 * x, 32 * y, size[2] / 2))
        houses.append(house.subdivide_to_size(cell))
    district = trimesh.util.concatenate(houses)
    assert isinstance(district, trimesh.Trimesh)
    return district


def hourly_suns(latitude: float = 48.14, longitude: float = 11.58) -> Array:
    """Towards the sun, in the middle of each hour of daylight."""
    times = pd.date_range("2025-01-01 00:30", periods=365 * 24, freq="h", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
    sun = sun[sun["apparent_elevation"] > 0]
    elevation, azimuth = np.radians(sun["apparent_elevation"]), np.radians(sun["azimuth"])
    level = np.cos(elevation)
    suns = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    return np.asarray(suns)


def main() -> None:
    district, suns = make_district(), hourly_suns()
    scene = afsm.Scene()
    scene.add_mesh(district.vertices, district.faces)
    year = afsm.Directions(suns)
    points, normals = district.triangles_center, district.face_normals
    hours = len(suns) * scene.fractions(points, year, normals=normals, progress=True)
    print(f"{len(hours)} faces get {hours.min():.0f} to {hours.max():.0f} of {len(suns)} hours")

    draw(
        "sun-hours.png",
        district,
        hours,
        lambda ground: len(suns) * scene.fractions(ground, year),
        "hours of sun in a year",
        "inferno",
        len(suns),
    )


if __name__ == "__main__":
    main()
