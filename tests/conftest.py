import os
import tempfile

from checkout import import_package

_resources = tempfile.TemporaryDirectory(prefix="surface-fit-")
os.environ["BLENDER_USER_RESOURCES"] = _resources.name  # Keeps the tests out of the user's Blender.
import_package()
