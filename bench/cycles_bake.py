"""Compares afsm's ambient occlusion with that of Blender's Cycles, on Blender's own monkey.

Usage: blender --background --factory-startup --python cycles_bake.py -- AFSM
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

SIDE = 512
DISTANCE = 0.5
# Cycles sends all of its rays above the surface, and half of afsm's directions are there.
RAYS = 128


def make_model(path: Path) -> Any:
    """Returns the picture that Cycles bakes into. The model is saved with the same axes."""
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.delete()
    bpy.ops.mesh.primitive_monkey_add()
    model = bpy.context.object
    model.modifiers.new("smooth", "SUBSURF").levels = 3
    model.modifiers.new("triangles", "TRIANGULATE")
    bpy.ops.object.convert(target="MESH")
    bpy.ops.object.shade_smooth()
    bpy.ops.wm.obj_export(filepath=str(path), export_materials=False, forward_axis="Y", up_axis="Z")
    material = bpy.data.materials.new("baked")
    material.use_nodes = True
    node = material.node_tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.new("occlusion", SIDE, SIDE, alpha=True, float_buffer=True)
    node.image.colorspace_settings.name = "Non-Color"
    material.node_tree.nodes.active = node
    model.data.materials.append(material)
    print(f"{len(model.data.polygons)} triangles, {SIDE} x {SIDE} texels")
    return node.image


def by_cycles(picture: Any, rays: int) -> tuple[NDArray[Any], float]:
    """Returns the texels from the top row, with -1 in the gutters, and the seconds that it took."""
    scene = bpy.context.scene
    scene.render.engine = "CYCLES"
    scene.cycles.samples = rays
    scene.cycles.use_adaptive_sampling = scene.cycles.use_denoising = False
    scene.world.light_settings.distance = DISTANCE
    picture.pixels = [-1] * len(picture.pixels)
    start = time.perf_counter()
    bpy.ops.object.bake(type="AO", margin=0, use_clear=False)
    seconds = time.perf_counter() - start
    return np.array(picture.pixels).reshape(SIDE, SIDE, 4)[::-1], seconds


def by_afsm(model: Path) -> tuple[NDArray[Any], float]:
    options = f"--per texel --size {SIDE}x{SIDE} --light ambient --samples {2 * RAYS} --up z"
    result = model.with_suffix(".npy")
    command = [sys.argv[-1], "bake", str(model), *options.split(), "--max-distance", str(DISTANCE)]
    start = time.perf_counter()
    subprocess.run([*command, "-o", str(result)], check=True)
    seconds = time.perf_counter() - start
    return np.load(result), seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "monkey.obj"
        picture = make_model(model)
        ours, our_seconds = by_afsm(model)
    theirs, their_seconds = by_cycles(picture, RAYS)
    reference = by_cycles(picture, 4 * RAYS)[0]
    is_baked = reference[..., 0] >= 0
    print(f"{is_baked.sum()} texels are on the model\n")
    print(f"| Baker | Seconds | RMS difference from Cycles at {4 * RAYS} rays | Mean difference |")
    print("|---|--:|--:|--:|")
    for name, values, seconds in (
        ("afsm", ours, our_seconds),
        ("Cycles", theirs[..., 0], their_seconds),
    ):
        errors = (values - reference[..., 0])[is_baked]
        print(
            f"| {name} | {seconds:.2f} | {np.sqrt(np.mean(errors**2)):.4f} | {errors.mean():+.4f} |"
        )


if __name__ == "__main__":
    main()
