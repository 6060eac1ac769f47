"""Import this checkout as the package `surface_fit`, whatever its folder is called."""

import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from dev import ROOT


def import_package() -> ModuleType:
    if "surface_fit" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "surface_fit", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
        )
        assert spec is not None
        assert spec.loader is not None
        sys.modules["surface_fit"] = package = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(package)
    return sys.modules["surface_fit"]


@contextmanager
def registered() -> Iterator[None]:
    """A context in which the add-on is registered. Left so, it crashes or hangs bpy 4 at exit."""
    package = import_package()
    package.register()
    try:
        yield
    finally:
        package.unregister()
