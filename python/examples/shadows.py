"""Soft shadows on a trimesh model, and on the ground under it. It writes shadows.png."""

import numpy as np
import trimesh

import afsm
from drawing import Array, draw


def main() -> None:
    # Or your own: trimesh.load_mesh("statue.glb")
    ring = trimesh.creation.torus(1, 0.25, 160, 60).apply_translation((0, 0, 1.6))
    ball = trimesh.creation.icosphere(5, 0.6).apply_translation((1.7, -0.4, 0.6))
    model = ring + ball

    scene = afsm.Scene()
    scene.add_mesh(model.vertices, model.faces)
    bulb = afsm.Sphere((-1.5, -2.5, 5), 0.6, samples=1024)
    lit = scene.fractions(model.triangles_center, bulb, normals=model.face_normals)
    print(f"{np.mean(lit == 1):.0%} of the faces see the whole bulb, {np.mean(lit == 0):.0%} none")

    def shade(points: Array, normals: Array) -> Array:
        ways = trimesh.unitize((np.asarray(bulb.position) - points).reshape(-1, 3))
        cosines = (ways.reshape(points.shape) * normals).sum(-1).clip(0)
        return np.asarray(cosines * scene.fractions(points, bulb, normals=normals))

    on_faces = shade(model.triangles_center, model.face_normals)
    draw(
        "shadows.png",
        model,
        on_faces,
        lambda ground: shade(ground, np.array([0, 0, 1])),
        "visible share times cosine",
        "bone",
        1,
    )


if __name__ == "__main__":
    main()
