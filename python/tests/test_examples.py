"""The manual's examples, run as users run them."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

PYTHON = Path(__file__).parents[1]
BLOCKS = re.findall(r"```python\n(.*?)```", (PYTHON.parent / "docs/python.md").read_text(), re.S)


def run(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def test_shadows(tmp_path):
    whole, none = map(int, re.findall(r"\d+", run(tmp_path, PYTHON / "examples/shadows.py")))
    # About half of a round thing's faces turn away from the light.
    assert 15 < whole < 50
    assert 35 < none < 70
    assert (tmp_path / "shadows.png").exists()


def test_sun_hours(tmp_path):
    _, least, most, daylight = map(
        int, re.findall(r"\d+", run(tmp_path, PYTHON / "examples/sun_hours.py"))
    )
    # Half of a year is day, and the air's refraction adds a little. The highest roof gets all.
    assert daylight == pytest.approx(1.01 * 365 * 12, rel=0.01)
    assert (least, most) == (0, daylight)
    assert (tmp_path / "sun-hours.png").exists()


def test_the_manual_quotes_what_runs(tmp_path):
    assert run(tmp_path, "-c", BLOCKS[0]) == "[0.  0.5 1. ]\n"
    for block, name in zip(BLOCKS[1:3], ("shadows.py", "sun_hours.py"), strict=True):
        source = "".join((PYTHON / "examples" / name).read_text().split())
        for paragraph in textwrap.dedent(block).split("\n\n"):
            assert "".join(paragraph.split()) in source
