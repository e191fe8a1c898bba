"""Drags the mouse in the real viewer, under Xvfb, and reads how it kept up."""

import json
import math
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

DRAG_SECONDS = 6
START = (1000, 560)
SWING = 50


@contextmanager
def display() -> Iterator[dict[str, str]]:
    """The environment for a display of our own, with software OpenGL."""
    ours, theirs = os.pipe()
    command = ["Xvfb", "-displayfd", str(theirs), "-screen", "0", "1400x900x24", "-noreset"]
    with subprocess.Popen(command, pass_fds=[theirs], stderr=subprocess.DEVNULL) as server:
        os.close(theirs)
        try:
            with os.fdopen(ours) as announced:
                number = announced.readline().strip()
            yield {**os.environ, "DISPLAY": f":{number}", "WAYLAND_DISPLAY": ""}
        finally:
            server.terminate()


def drag(program: Path, scene: list[str], folder: Path, moves_light: bool) -> dict[str, Any]:
    """The viewer's own figures for one long drag, at 1280x720."""
    stats = folder / "drag.json"
    command = [str(program), "view", *scene, "--frames", "1", "--stats", str(stats)]
    with display() as env, subprocess.Popen(command, cwd=folder, env=env) as viewer:

        def send(*words: object) -> str:
            return subprocess.run(
                ["xdotool", *map(str, words)],
                env=env,
                check=True,
                text=True,
                stdout=subprocess.PIPE,
                timeout=120,
            ).stdout.strip()

        try:
            window = send("search", "--sync", "--name", "1 of 1")
            send("windowfocus", "--sync", window, "mousemove", "--window", window, *START)
            send(*(["keydown", "ctrl"] if moves_light else []), "mousedown", 1, "keyup", "ctrl")
            # One process sends them all, so that starting others takes no time from the viewer.
            steps = [
                (
                    "mousemove",
                    "--window",
                    window,
                    START[0] + round(SWING * math.sin(i / 20)),
                    START[1] + i % 2,
                    "sleep",
                    0.02,
                )
                for i in range(50 * DRAG_SECONDS)
            ]
            send(*(word for step in steps for word in step), "mouseup", 1)
            time.sleep(0.2)
            send("key", "ctrl+q")
            viewer.wait(60)
        finally:
            viewer.kill()
    return dict(json.loads(stats.read_text())["light_motion" if moves_light else "camera_motion"])
