"""Drags the mouse or plays an animation in the viewer, under Xvfb, and reads how it kept up."""

import json
import math
import os
import subprocess
import time
from collections.abc import Callable, Iterator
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


Send = Callable[..., str]


def measure(
    program: Path, scene: list[str], folder: Path, act: Callable[[Send, str], None]
) -> dict[str, Any]:
    """The viewer's own figures at 1280x720, after `act` has sent input to its window."""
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
            act(send, window)
            time.sleep(0.2)
            send("key", "ctrl+q", "d")
            viewer.wait(60)
        finally:
            viewer.kill()
    return dict(json.loads(stats.read_text()))


def drag(program: Path, scene: list[str], folder: Path, moves_light: bool) -> dict[str, Any]:
    def act(send: Send, window: str) -> None:
        send(*(["keydown", "ctrl"] if moves_light else []), "mousedown", 1, "keyup", "ctrl")
        # One process sends them all, so that starting others takes no time from the viewer.
        steps = [
            f"mousemove --window {window} {START[0] + round(SWING * math.sin(i / 20))} "
            f"{START[1] + i % 2} sleep 0.02"
            for i in range(50 * DRAG_SECONDS)
        ]
        send(*" ".join(steps).split(), "mouseup", 1)

    figures = measure(program, scene, folder, act)
    return dict(figures["light_motion" if moves_light else "camera_motion"])


def play(program: Path, scene: list[str], folder: Path) -> dict[str, Any]:
    def act(send: Send, _window: str) -> None:
        send("key", "space", "sleep", DRAG_SECONDS, "key", "space")

    return dict(measure(program, scene, folder, act)["camera_motion"])
