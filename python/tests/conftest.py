import pytest

import afsm
from oracle import ROOF


@pytest.fixture
def scene():
    return afsm.Scene()


@pytest.fixture
def roofed(scene):
    scene.add_mesh(*ROOF)
    return scene
