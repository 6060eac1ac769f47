import importlib.util
import os
import pkgutil
import sys
import tempfile

from checkout import import_package
from tiers import pytest_pycollect_makeitem  # noqa: F401

# The tests run side by side, and a BLAS thread that waits for a core spins meanwhile.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Windows cannot delete the zip's libraries while they are loaded. tools/wine.py does so afterwards.
_resources = tempfile.TemporaryDirectory(
    prefix="surface-fit-", dir=os.environ.get("SURFACE_FIT_TEMP"), ignore_cleanup_errors=True
)
os.environ["BLENDER_USER_RESOURCES"] = _resources.name  # Keeps the tests out of the user's Blender.

if archive := os.environ.get("SURFACE_FIT_ZIP"):  # From tools/matrix.py or tools/wine.py.
    import bpy

    assert importlib.util.find_spec("scipy") is None
    bpy.ops.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )
    sys.modules["surface_fit"] = package = sys.modules["bl_ext.user_default.surface_fit"]
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        sys.modules[module.name.split(".", 2)[2]] = importlib.import_module(module.name)
else:
    import_package()
