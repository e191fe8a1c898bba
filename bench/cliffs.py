"""Times awkward cases against their ordinary neighbours, and prints the ratios as Markdown.

A query's cost should hardly depend on things that are far away, and an edit should cost only what
it changes. So each ratio should be near 1, and one above 2 is a fault.
"""

import argparse
import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from figures import BENCH, print_table
from numpy.typing import ArrayLike, NDArray

import afsm

Job = Callable[[], object]
# A name, the awkward job, and its neighbour.
Pair = tuple[str, Job, Job]
Doubles = NDArray[np.float64]

SKY = afsm.Sky(256)
SUN = afsm.Sun((-0.5, 1, 0.3), 5, samples=256)
POINT_COUNT = 30000


@dataclass
class Model:
    vertices: Doubles
    faces: NDArray[Any]

    @classmethod
    def read(cls, path: Path) -> "Model":
        mesh = trimesh.load_mesh(path, process=False)
        return cls(np.asarray(mesh.vertices), np.asarray(mesh.faces))

    def moved(self, by: ArrayLike, scale: float = 1) -> "Model":
        return Model(self.vertices * scale + np.asarray(by), self.faces)

    def spread(self) -> tuple[Doubles, Doubles]:
        """Points that are spread over it by area, and their normals."""
        mesh = trimesh.Trimesh(self.vertices, self.faces, process=False)
        points, faces = trimesh.sample.sample_surface(mesh, POINT_COUNT, seed=1)[:2]
        return np.asarray(points), np.asarray(mesh.face_normals[faces])


def grid(side: int, width: float, height: float) -> Model:
    """Rolling terrain of 2 * side * side triangles."""
    x, z = np.meshgrid(*[np.linspace(-0.5, 0.5, side + 1)] * 2)
    y = height * np.sin(19 * x) * np.sin(23 * z)
    first = (np.arange(side)[:, None] * (side + 1) + np.arange(side)).reshape(-1, 1, 1)
    faces = first + np.array([[0, side + 1, 1], [1, side + 1, side + 2]])
    return Model(np.stack([x * width, y, z * width], -1).reshape(-1, 3), faces.reshape(-1, 3))


def translation(by: ArrayLike) -> Doubles:
    matrix = np.eye(4)
    matrix[:3, 3] = by
    return matrix


def scene_of(*models: Model, alpha: NDArray[np.bool_] | None = None) -> afsm.Scene:
    scene = afsm.Scene("cpu")
    for model in models:
        mesh = scene.add_mesh(model.vertices, model.faces)
        if alpha is not None:
            flat = model.vertices[:, :2] + model.vertices[:, 2:]
            mesh.set_cutout((flat - flat.min(0)) / np.ptp(flat, axis=0), alpha)
    return scene


def query(scene: afsm.Scene, at: tuple[Doubles, Doubles], light: afsm.Light, **more: Any) -> Job:
    return lambda: scene.fractions(at[0], light, normals=at[1], **more)


def far_things(sponza: Model, plant: Model, scan: Model) -> Iterator[Pair]:
    site = np.array([500000, 100, 5400000])
    placed = sponza.moved(site)
    lamp = afsm.Sphere(np.add(site, (2.03, 9.01, 0.13)), 0.8, samples=256)
    yield (
        "sponza at (500000, 100, 5400000), with and without a larger model at the origin",
        query(scene_of(placed, scan), placed.spread(), lamp),
        query(scene_of(placed), placed.spread(), lamp),
    )

    other = plant.moved((1e5, 0, 0))
    half = [part[: POINT_COUNT // 2] for part in (*plant.spread(), *other.spread())]
    both = np.concatenate(half[::2]), np.concatenate(half[1::2])
    yield (
        "two plants 100 km apart, against one",
        query(scene_of(plant, other), both, SUN),
        query(scene_of(plant), plant.spread(), SUN),
    )

    leafy = scene_of(plant, alpha=np.indices((64, 64)).sum(0) // 4 % 2 == 0)
    points, normals = grid(1, 1, 0).spread()
    away = np.array([0.5, -1, -0.3])
    near = query(leafy, (points + away, normals), SUN)
    yield (
        "points 10⁶ away from a cut-out plant, against near ones",
        query(leafy, (np.add(points, (1e6, 0, 0)), normals), SUN),
        near,
    )
    yield (
        "the same, with every ray passing through the plant",
        query(leafy, (points + 1e6 * away, normals), afsm.Sun(-away, 1e-5, samples=256)),
        near,
    )

    terrain = grid(400, 3000, 40)
    small = scan.moved((0, 0.05, 0), 0.1 / np.ptp(scan.vertices, axis=0).max())
    yield (
        "a 10 cm scan added to 3 km of terrain, under a sky",
        query(scene_of(terrain, small), terrain.spread(), SKY),
        query(scene_of(terrain), terrain.spread(), SKY),
    )


def features(sponza: Model) -> Iterator[Pair]:
    alpha = np.ones((256, 256), bool)
    alpha[100:104, 100:104] = False
    solid, holed, at = scene_of(sponza), scene_of(sponza, alpha=alpha), sponza.spread()
    for name, light in (("a point light", afsm.Point((2.03, 9.01, 0.13))), ("a sky", SKY)):
        yield (
            f"sponza as an almost opaque cut-out, against solid: {name}",
            query(holed, at, light),
            query(solid, at, light),
        )
    lamp = afsm.Sphere((2.03, 9.01, 0.13), 0.8, samples=256)
    for reach in (1e9, 10, 1):
        yield (
            f"sponza's sphere light with a `max_distance` of {reach:,.0f}, against none",
            query(solid, at, lamp, max_distance=reach),
            query(solid, at, lamp),
        )


def edits() -> Iterator[Pair]:
    cloth = grid(45, 2, 0.1)
    steps = itertools.count()

    def deform(scene: afsm.Scene) -> Job:
        mesh = scene.add_mesh(cloth.vertices, cloth.faces)

        def job() -> None:
            mesh.set_vertices(cloth.vertices + 0.01 * (next(steps) % 7))
            scene.commit()

        return job

    def add(scene: afsm.Scene) -> Job:
        mesh = scene.add_mesh(cloth.vertices, cloth.faces)

        def job() -> None:
            instance = mesh.add_instance(translation((next(steps) % 7, 1, 0)))
            scene.commit()
            instance.remove()
            scene.commit()

        return job

    def move(count: int) -> Job:
        scene = afsm.Scene("cpu")
        places = np.random.default_rng(1).uniform(-500, 500, (count, 3))
        mesh = scene.add_mesh(cloth.vertices, cloth.faces, place=False)
        moved = mesh.add_instances([translation(place) for place in places])[0]
        matrices = [translation(places[0] + i) for i in range(7)]

        def job() -> None:
            moved.set_transform(matrices[next(steps) % 7])
            scene.commit()

        return job

    static = grid(406, 100, 1)
    yield (
        "committing a moved mesh of 4,000 triangles beside 330,000 static ones, against alone",
        deform(scene_of(static)),
        deform(scene_of()),
    )
    yield "adding an instance there", add(scene_of(static)), add(scene_of())
    yield "moving one of 100,000 instances, against one of 1,000", move(100000), move(1000)


def least_ms(*jobs: Job) -> list[float]:
    """The jobs take turns, so that noise meets all alike. Their first two runs are not timed."""
    times: list[list[float]] = [[] for _ in jobs]
    end = time.perf_counter() + 1
    while len(times[0]) < 7 or time.perf_counter() < end:
        for job, own in zip(jobs, times):
            start = time.perf_counter()
            job()
            own.append(1000 * (time.perf_counter() - start))
    return [min(own[2:]) for own in times]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/figures cliffs", description=__doc__)
    parser.add_argument("--models", type=Path, default=BENCH / "models")
    folder = parser.parse_args().models
    paths = [folder / f"{name}.ply" for name in ("sponza_dabrovic", "potted_plant", "igea")]
    for path in paths:
        if not path.exists():
            parser.error(f"{folder} has no {path.name}: bench/README.md says where to get it")
    sponza, plant, scan = map(Model.read, paths)
    pairs = itertools.chain(far_things(sponza, plant, scan), features(sponza), edits())
    print_table(
        "Case, against its neighbour | ms | The neighbour: ms | Ratio",
        (
            (name, awkward, ordinary, awkward / ordinary)
            for name, *jobs in pairs
            for awkward, ordinary in [least_ms(*jobs)]
        ),
    )


if __name__ == "__main__":
    main()
