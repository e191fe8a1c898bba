"""Measures the tables of the docs with afsm-bench, and prints them as Markdown."""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from drags import drag, play

BENCH = Path(__file__).resolve().parent
BUILD = BENCH.parent / "build"
Result = dict[str, Any]
Row = Iterable[object]


class Runner:
    """Runs afsm-bench on those cases whose models are there."""

    def __init__(self, folder: Path, models: Path, options: list[str]) -> None:
        self.folder = folder
        self.options = options
        self.machine = ""
        self.lines: dict[str, list[str]] = {}
        (folder / "models").symlink_to(models.resolve())
        (folder / "floors").symlink_to(BENCH / "floors")
        for line in (BENCH / "cases.txt").read_text().splitlines():
            name, *words = line.split()
            if name == "#":
                continue
            if (folder / words[0]).exists():
                self.lines[name] = words
            else:
                print(f"SKIPPED: {name}: {models} has no {Path(words[0]).name}", file=sys.stderr)

    def generated(self, options: str, program: str = "afsm-bench") -> list[Result]:
        report = self.folder / "report.json"
        command = [str(BUILD / program), *self.options, *options.split(), "--json", str(report)]
        print(program, options, file=sys.stderr)
        printed = subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.PIPE)
        self.machine = self.machine or printed.stdout.decode().split(";")[0]
        return list(json.loads(report.read_text())["results"])

    def cases(self, options: str, names: str = "", program: str = "afsm-bench") -> list[Result]:
        lines = [
            [name, *words]
            for name, words in self.lines.items()
            if not names or name in names.split()
        ]
        (self.folder / "cases.txt").write_text("".join(" ".join(line) + "\n" for line in lines))
        return self.generated("cases.txt " + options, program) if lines else []


def number(value: object) -> str:
    """Two digits or more, since timings have no more."""
    if isinstance(value, float):
        decimals = 0 if value == 0 or value >= 20 else max(1, 1 - math.floor(math.log10(value)))
        return f"{value:,.{decimals}f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def print_table(titles: str, rows: Iterable[Row]) -> None:
    print(f"\n| {titles} |\n|---|" + "--:|" * titles.count("|"))
    for row in rows:
        print("| " + " | ".join(map(number, row)) + " |", flush=True)


def mean(results: list[Result]) -> str:
    ratios = [result["ratio"] for result in results]
    return f"*{number(statistics.geometric_mean(ratios))}*" if ratios else ""


def soft(run: Runner) -> None:
    few, many, dynamic = (
        run.cases(f"--samples {options}") for options in ("256", "1024", "256 --dynamic")
    )
    made = run.generated("--case hairball --case grass")

    def row(name: str, a: Result, b: Result, last: object) -> Row:
        return (
            name,
            a["triangles"],
            a["prepare_ms"],
            a["query_ms"],
            a["ratio"],
            b["query_ms"],
            b["ratio"],
            last,
            a["bits_differing"] + b["bits_differing"],
            a["bits_settled_against_afsm"] + b["bits_settled_against_afsm"],
        )

    print_table(
        "Case | Triangles | Prepare: ms | 256 samples: ms | ratio | 1024 samples: ms | "
        "ratio | 256, `--dynamic`: ratio | Bits that differ | of which afsm has wrong",
        [
            *(row(a["case"], a, b, c["ratio"]) for a, b, c in zip(few, many, dynamic)),
            ("*geometric mean*", "", "", "", mean(few), "", mean(many), mean(dynamic), "", ""),
            *(row(a["case"] + ", generated", a, b, "") for a, b in zip(made[::2], made[1::2])),
        ],
    )


def skies(run: Runner, options: str) -> list[Result]:
    return run.generated(f"--case district {options}") + run.cases(
        options, "sponza conference plant igea"
    )


def other(run: Runner) -> None:
    work = {
        "hard shadows, 1920×1080": run.cases("--size 1920x1080 --samples 1"),
        "skies of 145 and 1024 directions": [
            result
            for directions in (145, 1024)
            for result in skies(run, f"--spread 100000 --sky {directions}")
        ],
        "a sky of 64 directions": skies(run, "--spread 100000 --sky 64"),
        **{
            f"ambient occlusion: 256 directions that end at {share:.0%} of the scene's diagonal": (
                skies(run, f"--spread 100000 --sky 256 --range {share}")
            )
            for share in (0.1, 0.01)
        },
        "a year of hourly suns, over 30,000 points": skies(run, "--spread 30000 --suns"),
        "128×128, 128 samples": run.cases("--size 128x128 --samples 128"),
        "64×64, 256 samples": run.cases("--size 64x64 --samples 256"),
        "three other cameras and lights for each case, 256 samples": run.cases(
            "--vary 3 --samples 256"
        ),
        "the same cameras and lights, hard shadows at 1920×1080": run.cases(
            "--vary 3 --size 1920x1080 --samples 1"
        ),
    }
    print_table(
        "Work | Geometric mean | Lowest ratio | Highest",
        (
            (
                name,
                mean(results),
                min(r["ratio"] for r in results),
                max(r["ratio"] for r in results),
            )
            for name, results in work.items()
            if results
        ),
    )


def scaling(run: Runner) -> None:
    alone = "--no-peer --samples 256"
    print_table(
        "Case | Speed-up from one thread to all | Cost of ten times the points",
        (
            (
                usual["case"],
                one["query_ms"] / usual["query_ms"],
                more["query_ms"] / usual["query_ms"],
            )
            for usual, one, more in zip(
                run.cases(alone),
                run.cases(alone + " --threads 1"),
                run.cases(alone + " --size 1619x1619"),
            )
        ),
    )
    print_table(
        "Triangles | Prepare: ms | Query: ms | The library's peak: MiB",
        (
            (r["triangles"], r["prepare_ms"], r["query_ms"], r["peak_host_bytes"] / 2**20)
            for r in run.generated(alone + " --sweep millions")
        ),
    )


def patches(run: Runner) -> None:
    results = run.cases("--method patches", "sponza conference")
    by_case = [[r for r in results if r["case"] == name] for name in ("sponza", "conference")]
    print_table(
        "Case | Pairs | Fastest: ms | Slowest | Geometric mean | Lowest ratio | Highest",
        (
            (
                own[0]["case"],
                len(own),
                min(r["query_ms"] for r in own),
                max(r["query_ms"] for r in own),
                mean(own),
                min(r["ratio"] for r in own),
                max(r["ratio"] for r in own),
            )
            for own in by_case
            if own
        ),
    )


def counting(run: Runner) -> None:
    results = run.generated("--method count")

    def times(shadows: Result) -> str:
        return f"{number(shadows['still_ms'])}, {number(shadows['moving_ms'])}"

    print_table(
        "Instances | Draw: ms | Count: ms | OpenGL: ms | Ratio | Pixels that differ",
        (
            (
                r["instances"],
                r["stages_ms"]["draw"],
                r["stages_ms"]["count"],
                r["opengl_ms"],
                r["ratio"],
                r["pixels_differing"],
            )
            for r in results
        ),
    )
    print_table(
        "Instances | Not culled: ms | `--cull 0`: instances left out | ms | "
        "`--cull 1`: instances left out | ms | bits changed",
        (
            (
                r["instances"],
                times(r["unculled"]),
                r["proven"]["culled"],
                times(r["proven"]),
                r["unseen"]["culled"],
                times(r["unseen"]),
                r["unseen"]["bits_changed"],
            )
            for r in results
        ),
    )


def exact(run: Runner) -> None:
    keys = [
        "case",
        "query_ms",
        "ratio",
        "reset_ratio",
        "sampled_ms",
        "sampled_rms_error",
        "sampled_largest_error",
        "largest_difference_from_16384",
    ]
    print_table(
        "Case | ms | Ratio | Gain over a tree per point | Sampled at 1024: ms | "
        "its RMS error | its worst error | Worst at 16,384",
        (
            [r[key] for key in keys]
            for r in run.cases("--method exact", "sponza sibenik conference plant")
        ),
    )


def shafts(run: Runner) -> None:
    print_table(
        "Case | Voxelize, scan, scatter: ms | Ratio to Embree | to the map | "
        "Lit points right | Shadowed points right | RMS error of the picture",
        (
            (
                r["case"],
                ", ".join(number(r["stages_ms"][s]) for s in ("voxelize", "scan", "scatter")),
                r["ratio"],
                r["shadow_map_ratio"],
                f"{r['lit_agreeing']:.1%}",
                f"{r['shadowed_agreeing']:.1%}",
                f"{r['rms_error']:.2%}",
            )
            for r in run.cases("--method voxel", "sponza sibenik")
        ),
    )


def forests(run: Runner) -> None:
    def four(options: str) -> list[Result]:
        return (
            run.cases(f"--bush {options}", "sponza")
            + run.generated(f"--case crown --case woods {options}")
            + run.cases(f"--copies 4900 {options}", "plant")
        )

    many, one = four("--samples 256"), four("--samples 1")
    print_table(
        "Case | Triangles | Prepare: ms | 256 samples: ms | ratio | Hard: ms | ratio | "
        "Bits that differ",
        [
            *(
                (
                    a["case"],
                    a["triangles"],
                    a["prepare_ms"],
                    a["query_ms"],
                    a["ratio"],
                    b["query_ms"],
                    b["ratio"],
                    a["bits_differing"] + b["bits_differing"],
                )
                for a, b in zip(many, one)
            ),
            ("*geometric mean*", "", "", "", mean(many), "", mean(one), ""),
        ],
    )
    print_table(
        "Plants | Triangles | Prepare: ms | Query: ms | Add, move, remove: µs | "
        "The library's peak: MiB",
        (
            (
                count,
                r["triangles"],
                r["prepare_ms"],
                r["query_ms"],
                ", ".join(number(1000 * r[f"{edit}_ms"]) for edit in ("add", "move", "remove")),
                r["peak_host_bytes"] / 2**20,
            )
            for count in (1000, 10000, 100000)
            for r in run.cases(f"--copies {count} --samples 256 --no-peer", "plant")
        ),
    )


def sums(run: Runner) -> None:
    print_table(
        "Case | Fractions: ms | Cost of irradiance | Cost of 12 columns, with the cosine",
        (
            (r["case"], r["query_ms"], r["irradiance_cost"], r["columns_cost"])
            for r in run.cases("--method sums --samples 256")
        ),
    )
    print_table(
        "Samples | The chapel: ms | Ratio | Points that are lit | Mean difference in colour",
        (
            (
                r["samples"],
                r["query_ms"],
                r["ratio"],
                f"{r['lit_share']:.0%}",
                f"{r['mean_color_difference']:.0e}",
            )
            for r in run.generated("--case chapel")
        ),
    )


def views(run: Runner) -> None:
    print_table(
        "Case | 64 lights: ms | of which placing the pixels on surfaces | Compacted: ms | Ratio | "
        "Pixels that differ",
        (
            (
                r["case"],
                r["query_ms"],
                r["stages_ms"]["view"],
                r["compacted_ms"],
                r["ratio"],
                f"{r['share_differing']:.3%}",
            )
            for r in run.cases("--method view --size 1280x720 --samples 256")
        ),
    )


def walker_in(case: list[str], folder: Path) -> list[str]:
    """A case's scene, with a skinned figure that walks in a circle in front of sponza's camera."""
    circling = {"speed": 50, "centre": [-7, 0, 0]}
    scene = {
        "version": 4,
        "shading": "physical",
        "sky_shadows": True,
        "meshes": [
            {"name": "building", "file": case[0]},
            {"name": "walker", "shape": "walker", "animation": "walk", "loop": True},
        ],
        "instances": [
            {"mesh": "building"},
            {"mesh": "walker", "rotate": [0, 90, 0], "translate": [-7, 0, 1.3], "spin": circling},
        ],
    }
    (folder / "walker.json").write_text(json.dumps(scene))
    return ["walker.json", *case[1:]]


def viewer(run: Runner) -> None:
    def row(name: str, scene: list[str]) -> Row:
        camera, light = (drag(BUILD / "afsm", scene, run.folder, moves) for moves in (False, True))
        return (
            name,
            camera["frames_per_second"],
            f"1/{camera['divisor']:.1f}",
            f"1/{camera['shadow_divisor']:.1f}",
            camera["opengl_ms"],
            light["frames_per_second"],
            f"1/{light['shadow_divisor']:.1f}",
            light["opengl_ms"],
        )

    scenes = {
        "demo": [],
        **{
            name: words
            for name, words in run.lines.items()
            if name in ("sponza", "conference", "dragon")
        },
    }
    print_table(
        "Scene | Orbiting: frames a second | size | shadows' size | OpenGL: ms | "
        "Dragging a light: frames a second | shadows' size | OpenGL: ms",
        (row(name, scene) for name, scene in scenes.items()),
    )
    plays = {"the demo `walk`": ["--demo", "walk"]}
    if "sponza" in run.lines:
        plays["the walker in sponza"] = walker_in(run.lines["sponza"], run.folder)
    print_table(
        "Playing | Frames a second | size | shadows' size | OpenGL: ms",
        (
            (
                name,
                m["frames_per_second"],
                f"1/{m['divisor']:.1f}",
                f"1/{m['shadow_divisor']:.1f}",
                m["opengl_ms"],
            )
            for name, m in (
                (name, play(BUILD / "afsm", scene, run.folder)) for name, scene in plays.items()
            )
        ),
    )


def cuda(run: Runner) -> None:
    def counted(options: str, names: str = "") -> list[Result]:
        return run.cases(f"--device cuda {options}", names, program="afsm-bench-sim")

    def millions(result: Result) -> Row:
        return (
            result["instructions"] / 1e6,
            result["baseline_instructions"] / 1e6,
            result["ratio"],
        )

    whole = counted("--samples 256 --no-peer", "sponza plant")
    print_table("Case | Whole frame", ((r["case"], r["instructions"] / 1e6) for r in whole))
    print_table(
        "Case | 512×512, 1 square in 29: afsm | rays | ratio | "
        "128×128, 1 in 3: afsm | rays | ratio | Hard, 1920×1080, 1 in 61: ratio",
        (
            (dense["case"], *millions(dense), *millions(sparse), hard["ratio"])
            for dense, sparse, hard in zip(
                counted("--samples 256 --stride 29"),
                counted("--samples 256 --size 128x128 --stride 3"),
                counted("--samples 1 --size 1920x1080 --stride 61"),
            )
        ),
    )
    print_table(
        "Case | Ambient occlusion out to 1%, on 20,000 points",
        (
            (r["case"], r["instructions"] / 1e6)
            for r in counted("--spread 20000 --sky 256 --range 0.01 --no-peer", "sponza igea")
        ),
    )
    print_table(
        "Case | 256 samples, 1 square in 29",
        (
            (r["case"], r["instructions"] / 1e6)
            for r in run.generated(
                "--case tree --device cuda --samples 256 --stride 29 --no-peer", "afsm-bench-sim"
            )
        ),
    )


TABLES: dict[str, Callable[[Runner], None]] = {
    table.__name__: table
    for table in (
        soft,
        other,
        scaling,
        patches,
        counting,
        exact,
        shafts,
        forests,
        sums,
        views,
        viewer,
        cuda,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="scripts/figures",
        description=__doc__,
        epilog="Other options, such as --repeats=1, go to afsm-bench.",
    )
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=", ".join(TABLES) + " (all but cuda)"
    )
    parser.add_argument(
        "--models",
        type=Path,
        default=BENCH / "models",
        help="the folder of models that bench/README.md lists",
    )
    arguments, options = parser.parse_known_args()
    for unknown in set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table named {unknown}")
    with tempfile.TemporaryDirectory() as folder:
        run = Runner(Path(folder), arguments.models, options)
        for name in arguments.tables or [name for name in TABLES if name != "cuda"]:
            print(f"\n## {name}", flush=True)
            try:
                TABLES[name](run)
            except subprocess.CalledProcessError as failure:
                sys.exit(f"scripts/figures: afsm-bench failed with status {failure.returncode}")
        print(f"\nMeasured on: {run.machine}")


if __name__ == "__main__":
    main()
