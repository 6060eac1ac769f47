"""Surface fitting on numpy arrays, with no Blender. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .base.errors import FitError

if TYPE_CHECKING:
    from .curves.fitting import fit_curve
    from .fillets.fitting import fit_fillet
    from .freeform.fitting import fit_freeform
    from .implicit.fitting import fit_implicit
    from .primitives.fitting import fit_primitive
    from .solid.rebuilding import rebuild_part

__all__ = [
    "FitError",
    "fit_curve",
    "fit_fillet",
    "fit_freeform",
    "fit_implicit",
    "fit_primitive",
    "rebuild_part",
]

_HOMES = {
    "fit_curve": ".curves.fitting",
    "fit_fillet": ".fillets.fitting",
    "fit_freeform": ".freeform.fitting",
    "fit_implicit": ".implicit.fitting",
    "fit_primitive": ".primitives.fitting",
    "rebuild_part": ".solid.rebuilding",
}


def __getattr__(name: str) -> Any:
    """Load the fits on first use: they import scipy, which Blender should not wait for at start."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
