"""Progress, signals, threads, and the order in which things go."""

import gc
import itertools
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import afsm
from oracle import ROOF, UP, moved

POINTS = np.random.default_rng(6).uniform(-2, 0.9, (20000, 3))
CAMERA = afsm.Camera.look_at((0, 0, 6), (0, 0, 0))
# A query that would take minutes.
ENDLESS = """
import numpy as np, afsm
scene = afsm.Scene("cpu", threads=2)
scene.add_mesh(np.random.default_rng(0).normal(size=(2000, 1, 3)) + np.eye(3) * 0.1)
points, sky = np.random.default_rng(1).normal(size=(300000, 3)), afsm.Sky(16384)
"""


def start(code):
    return subprocess.Popen(
        [sys.executable, "-u", "-c", code],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_progress_rises_to_one_and_an_exception_stops_the_query(roofed):
    seen = []
    wanted = roofed.fractions(POINTS, afsm.Sky(), progress=seen.append)
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)
    assert any(0 < done < 1 for done in seen)
    with pytest.raises(ZeroDivisionError):
        roofed.fractions(POINTS, afsm.Sky(), progress=lambda done: 1 // (done == 0))
    with pytest.raises(afsm.UnsupportedError, match="inside its own query"):
        roofed.fractions(POINTS, afsm.Sky(), progress=lambda done: roofed.commit())
    assert_array_equal(roofed.fractions(POINTS, afsm.Sky(), progress=True), wanted)


def test_ctrl_c_stops_a_query_while_other_threads_run():
    """The thread can only say that it is time once the query has let go of the GIL."""
    child = start(
        ENDLESS
        + """
import threading, time
out = np.full(len(points), -1, np.float32)
def watch():
    while out.max() < 0:
        time.sleep(0.01)
    print("under way")
threading.Thread(target=watch).start()
try:
    scene.fractions(points, sky, out=out)
except KeyboardInterrupt:
    print(out.min(), scene.fractions((0, 99, 0), afsm.Sun((0, 1, 0))))
"""
    )
    assert child.stdout.readline() == "under way\n"
    child.send_signal(signal.SIGINT)
    assert child.communicate(timeout=60) == ("-1.0 1.0\n", "")


def test_progress_shows_as_a_percentage():
    child = start(ENDLESS + "scene.fractions(points, sky, progress=True)")
    shown = child.stderr.read(11)
    child.kill()
    child.communicate()
    assert shown.strip().startswith("afsm:") and shown.endswith("%")


@pytest.mark.parametrize("progress", ["None", "lambda done: time.sleep(0.001)"])
def test_python_may_end_while_daemon_threads_query(progress):
    child = start(
        ENDLESS
        + f"""
import threading, time
for _ in range(2):
    ask = lambda: scene.fractions(points, sky, progress={progress})
    threading.Thread(target=ask, daemon=True).start()
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.4)
import types, sys
sys.modules["slow"] = types.ModuleType("slow")
sys.modules["slow"].slow = Slow()
time.sleep(0.2)
"""
    )
    assert (*child.communicate(timeout=60), child.returncode) == ("", "", 0)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_is_refused_rather_than_hung():
    scene = afsm.Scene("cpu", threads=2)
    child = os.fork()
    if child == 0:
        try:
            scene.fractions(POINTS, afsm.Sky())
        except afsm.UnsupportedError:
            del scene
            os._exit(int(afsm.Scene("cpu").fractions(UP, afsm.Sky()) != 1))
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


def things():
    scene = afsm.Scene("cpu", threads=1)
    mesh = scene.add_mesh(*ROOF)
    return {
        "scene": scene,
        "mesh": mesh,
        "instance": mesh.add_instance(moved(9)),
        "counts": scene.count((0, 0, 0), (4, 6)),
        "volume": scene.volume(CAMERA, afsm.Sun(UP), 12, resolution=(16, 32, 128)),
    }


def test_things_may_go_in_any_order():
    uses = {
        "scene": lambda scene: scene.fractions((0, 0, 0), afsm.Sun(UP, samples=1)) == 0,
        "mesh": lambda mesh: mesh.set_vertices(ROOF[0]) is None,
        "instance": lambda instance: instance.set_transform(moved(8)) is None,
        "counts": lambda counts: counts.totals()[0] == 4,
        "volume": lambda volume: volume.visibility((0, 0, 0)) == 0,
    }
    for order in itertools.permutations(uses):
        left = things()
        for name in order:
            del left[name]
            assert all(uses[other](thing) for other, thing in left.items())


def test_things_may_go_during_a_query():
    left = things()

    def drop(done):
        left.clear()
        gc.collect()

    assert left["scene"].fractions((0, 0, 0), afsm.Sun(UP), progress=drop) == 0


def test_threads_share_a_scene(roofed):
    def work(i):
        x = 10 * (i + 1)
        for _ in range(30):
            mesh = roofed.add_mesh(*ROOF, transform=moved(x))
            light = afsm.Sphere((x, 3, 0), 0.1, 32)
            roofed.count(CAMERA, (8, 8))
            dark = roofed.fractions([(x, 0, 0)] * 500, light)
            mesh.remove()
            if dark.any() or roofed.fractions((x, 0, 0), light) != 1:
                return False
        return True

    with ThreadPoolExecutor(6) as pool:
        assert all(pool.map(work, range(6)))


def test_scenes_work_at_the_same_time():
    meeting = threading.Barrier(2, timeout=60)

    def work(_):
        return afsm.Scene("cpu").fractions(
            UP, afsm.Sun(UP), progress=lambda done: done == 1 and meeting.wait()
        )

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, range(2))) == [1, 1]
