"""numpy as Blender 4.2 to 5.0 have it on Windows, where its default integer has 32 bits.

A numpy function that picks an integer type by itself picks the narrow one there. So the add-on's
modules get a numpy whose results are narrowed, unless a wide type went in or indices come out.
"""

import sys
from contextlib import contextmanager
from functools import wraps
from types import FunctionType

import numpy as np

# These give `intp`, which has 64 bits on Windows too.
_GIVE_INDICES = {
    *("argmax", "argmin", "argsort", "argwhere", "bincount", "flatnonzero", "lexsort", "nonzero"),
    *("ravel_multi_index", "searchsorted", "unique", "unravel_index"),
}


def _is_wide(value):
    if isinstance(value, list | tuple):
        return any(map(_is_wide, value))
    if isinstance(value, int):
        return abs(value) >= 2**31
    return value is np.int64 or (isinstance(value, np.ndarray) and value.dtype == np.int64)


def _narrowed(result, inputs):
    is_default = isinstance(result, np.ndarray) and result.dtype == np.int64
    return result.astype(np.int32) if is_default and not _is_wide(inputs) else result


def _narrowing(function):
    @wraps(function)
    def call(*arguments, **options):
        return _narrowed(function(*arguments, **options), [*arguments, *options.values()])

    return call


class _NarrowIndexer:
    def __init__(self, indexer):
        self._indexer = indexer

    def __getitem__(self, key):
        return _narrowed(self._indexer[key], key)


class _NarrowNumpy:
    def __getattr__(self, name):
        value = getattr(np, name)
        if name in ("r_", "c_", "mgrid"):
            value = _NarrowIndexer(value)
        elif isinstance(value, FunctionType | type(np.arange) | type(np.cumsum)):
            value = value if name in _GIVE_INDICES else _narrowing(value)
        setattr(self, name, value)
        return value


@contextmanager
def narrow_integers():
    """Within this, the modules of the add-on that are loaded see the narrow numpy."""
    modules = [
        module
        for name, module in list(sys.modules.items())
        if "surface_fit." in name and getattr(module, "np", None) is np
    ]
    narrow = _NarrowNumpy()
    for module in modules:
        module.np = narrow
    try:
        yield
    finally:
        for module in modules:
            module.np = np
