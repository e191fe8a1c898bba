"""What programs and pickles of 0.2.0 rely on. tests/release/0.2.0 holds what that release gave."""

import inspect
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import afsm
from oracle import ROOF

RELEASED = Path(__file__).parents[2] / "tests" / "release" / "0.2.0"
NAMES = json.loads((RELEASED / "python.json").read_text())


def parameters_of(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def find(name):
    owner, _, member = name.partition(".")
    found = getattr(afsm, owner)
    if member in getattr(found, "__dataclass_fields__", ()):
        return None
    return getattr(found, member) if member else found


def test_every_name_is_still_there_and_takes_the_same_arguments():
    assert len(NAMES) > 100
    for name, released in NAMES.items():
        found = find(name)
        if released is None:
            continue
        present = parameters_of(found)
        by_position = [p for p in released if p[1].startswith("POSITIONAL")]
        assert present[: len(by_position)] == by_position, name
        assert all(p in present for p in released), name
        assert all(p in released or p[2] is not None for p in present), name


@pytest.mark.parametrize("index", range(11))
def test_a_pickled_light_gives_the_masks_and_colours_that_it_gave(index):
    points, stored = pickle.loads((RELEASED / "lights.pickle").read_bytes())
    light, masks, fractions, colors = stored[index]
    scene = afsm.Scene()
    scene.add_mesh(*ROOF)
    assert np.array_equal(scene.masks(points, light), np.array(masks, np.uint8))
    assert scene.fractions(points, light).tolist() == fractions
    assert scene.colors(points, light).tolist() == colors


def test_the_released_example_runs(capsys):
    runpy.run_path(str(RELEASED / "shadow.py"))
    assert "x = 2.00 sees  50%" in capsys.readouterr().out
