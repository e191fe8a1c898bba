"""The manual's examples, run as users run them."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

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


def test_solar(tmp_path):
    printed = run(tmp_path, PYTHON / "examples/solar.py")
    *months, lost, module, peak = map(float, re.findall(r"[\d.]+", printed.replace("m²", "")))
    # The weather file's own horizontal total is 1,566 kWh/m², and few roofs are shaded.
    assert len(months) == 12
    assert 0.9 * 1566 < sum(months) < 1.01 * 1566
    assert 0 < lost < 10
    assert 1000 < module < 1.15 * 1566
    assert 800 < peak < 1200
    assert (tmp_path / "solar.png").exists()


def test_the_manual_quotes_what_runs(tmp_path):
    assert run(tmp_path, "-c", BLOCKS[0]) == "[0.  0.5 1. ]\n"
    for block, name in zip(BLOCKS[1:3], ("shadows.py", "solar.py"), strict=True):
        source = "".join((PYTHON / "examples" / name).read_text().split())
        for paragraph in textwrap.dedent(block).split("\n\n"):
            assert "".join(paragraph.split()) in source
