"""Compares afsm's linear pictures with Mitsuba 3's direct lighting, on a diffuse box on a floor."""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import mitsuba as mi
import numpy as np
from numpy.typing import NDArray

Entry = dict[str, Any]
Picture = NDArray[np.float32]

AFSM = sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).resolve().parents[1] / "build/afsm")
WIDTH, HEIGHT, FOV = 128, 96, 40
EYE, TARGET = [3, 2.2, 4], [0, 0.2, 0]
FLOOR, BOX = [0.7, 0.7, 0.7], [0.8, 0.5, 0.3]
RADIANCE = 3.0
FRAMES, RAYS = 64, 4096


def rgb(value: object) -> Entry:
    return {"type": "rgb", "value": value}


def shining(shape: str, to_world: Any, color: float | list[float] = 1.0) -> Entry:
    """It reflects nothing, as afsm's lights do not."""
    return {
        "type": shape,
        "to_world": to_world,
        "bsdf": {"type": "diffuse", "reflectance": rgb(0.0)},
        "emitter": {"type": "area", "radiance": rgb(np.multiply(color, RADIANCE).tolist())},
    }


def facing_down(x: float, y: float, half_x: float, half_z: float) -> Any:
    return (
        mi.ScalarTransform4f().translate([x, y, 0]).rotate([1, 0, 0], 90).scale([half_x, half_z, 1])
    )


def flat(shape: str, half: float, area: float) -> Entry:
    """A radiance L takes the intensity L x area / pi."""
    axes = [[half, 0, 0], [0, 0, half]]
    return {
        "shape": shape,
        "position": [0, 2.5, 0],
        "axes": axes,
        "intensity": RADIANCE * area / math.pi,
    }


def lights() -> dict[str, tuple[Entry, list[Entry]]]:
    red, green = [1.0, 0.1, 0.1], [0.1, 1.0, 0.1]
    sun = np.array([-1, 1.5, 0.4]) / np.linalg.norm([-1, 1.5, 0.4])
    globe = {"shape": "globe", "position": [-1.5, 3.4, 0], "radius": 0.8}
    ball = mi.ScalarTransform4f().translate(globe["position"]).scale(0.8)
    return {
        "rect, 10 × 10": (flat("rect", 5, 100), [shining("rectangle", facing_down(0, 2.5, 5, 5))]),
        "disk": (flat("disk", 1, math.pi), [shining("disk", facing_down(0, 2.5, 1, 1))]),
        "globe": ({**globe, "intensity": RADIANCE * 0.8**2}, [shining("sphere", ball)]),
        "rect, half red and half green": (
            {**flat("rect", 2, 16), "texture": [[red, green]]},
            [
                shining("rectangle", facing_down(x, 2.5, 1, 2), c)
                for x, c in ((-1, red), (1, green))
            ],
        ),
        "sun": (
            {
                "shape": "sun",
                "direction": sun.tolist(),
                "angle": 0,
                "intensity": RADIANCE / math.pi,
            },
            [{"type": "directional", "direction": (-sun).tolist(), "irradiance": rgb(RADIANCE)}],
        ),
        "sky": (
            {"shape": "sky", "samples": 256, "intensity": RADIANCE},
            [{"type": "constant", "radiance": rgb(RADIANCE)}],
        ),
    }


def by_afsm(light: Entry, shading: str, folder: Path) -> Picture:
    scene = {
        "version": 4,
        "shading": shading,
        "camera": {"eye": EYE, "target": TARGET, "fov": FOV},
        "ambient": [0, 0, 0],
        "lights": [light],
        "meshes": [{"name": "floor", "shape": "square"}, {"name": "box", "shape": "box"}],
        "instances": [
            {"mesh": "floor", "scale": 1000, "material": {"color": FLOOR}},
            {"mesh": "box", "scale": 0.5, "translate": [0, 0.5, 0], "material": {"color": BOX}},
        ],
    }
    (folder / "scene.json").write_text(json.dumps(scene))
    options = f"render scene.json --size {WIDTH}x{HEIGHT} --frames {FRAMES} -o out.exr"
    subprocess.run([AFSM, *options.split()], cwd=folder, check=True)
    return np.array(mi.Bitmap(str(folder / "out.exr")))[..., :3]


def by_mitsuba(emitters: list[Entry]) -> Picture:
    place = mi.ScalarTransform4f
    film = {"type": "hdrfilm", "width": WIDTH, "height": HEIGHT, "rfilter": {"type": "box"}}
    scene = {
        "type": "scene",
        "integrator": {"type": "direct"},
        "sensor": {
            "type": "perspective",
            "fov": FOV,
            "fov_axis": "y",
            "to_world": place().look_at(EYE, TARGET, [0, 1, 0]),
            "film": film,
            "sampler": {"type": "multijitter", "sample_count": RAYS},
        },
        "floor": {
            "type": "rectangle",
            "to_world": place().rotate([1, 0, 0], -90).scale(1000),
            "bsdf": {"type": "diffuse", "reflectance": rgb(FLOOR)},
        },
        "box": {
            "type": "cube",
            "to_world": place().translate([0, 0.5, 0]).scale(0.5),
            "bsdf": {"type": "diffuse", "reflectance": rgb(BOX)},
        },
        **{f"light{i}": emitter for i, emitter in enumerate(emitters)},
    }
    return np.array(mi.render(mi.load_dict(scene), spp=RAYS))


def main() -> None:
    mi.set_variant("scalar_rgb")
    print("| Light | Physical | Factored |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (light, emitters) in lights().items():
            truth = by_mitsuba(emitters)
            errors = (
                np.abs(by_afsm(light, shading, Path(folder)) - truth).mean() / truth.mean()
                for shading in ("physical", "factored")
            )
            print(f"| {name} | " + " | ".join(f"{e:.2%}" for e in errors) + " |", flush=True)


if __name__ == "__main__":
    main()
