import bpy
import pytest
from checkout import registered


@pytest.fixture(scope="session", autouse=True)
def add_on():
    with registered():
        yield


@pytest.fixture(autouse=True)
def empty_scene(add_on):
    bpy.ops.wm.read_homefile(use_empty=True)
