"""Surface fitting on numpy arrays, with no Blender. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

from .errors import FitError

if TYPE_CHECKING:
    from .fitting import fit_primitive

__all__ = ["FitError", "fit_primitive"]


def __getattr__(name: str) -> Any:
    """Load the fits on first use: they import scipy, which Blender should not wait for at start."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import fitting

    return getattr(fitting, name)
