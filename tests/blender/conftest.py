import os
from contextlib import nullcontext

import bpy
import pytest
from checkout import registered


@pytest.fixture(scope="session", autouse=True)
def add_on():
    with nullcontext() if "SURFACE_FIT_ZIP" in os.environ else registered():
        yield


@pytest.fixture(autouse=True)
def empty_scene(add_on):
    bpy.ops.wm.read_homefile(use_empty=True)
