"""The options of Fit Primitive, checked."""

from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from ..algebraic.methods import METHODS
from ..base.constraints import HELD_SIZES, Constraints
from ..base.errors import FitError, require_one_of
from ..surfaces.analytic import Shape
from ..surfaces.catalog import FAMILIES, SHAPE_NAMES, family_shapes, shape_named
from ..surfaces.sweeps import SWEEPS


@dataclass(frozen=True, kw_only=True)
class PrimitiveRequest:
    shape: str = "AUTO"
    rotational: bool = False
    family: str = "ANY"
    extra_error: float = 0.0
    sampling: str = "AUTO"
    robust: bool = True
    method: str = "AUTO"
    refine: bool = True
    constraints: Constraints = field(default_factory=Constraints)

    def __post_init__(self) -> None:
        require_one_of("shape", self.shape, ("AUTO", *SHAPE_NAMES, *SWEEPS))
        require_one_of("family", self.family, FAMILIES)
        require_one_of("sampling", self.sampling, ("AUTO", "FACES", "VERTICES"))
        require_one_of("method", self.method, ("AUTO", *METHODS))
        held = self.constraints
        amounts = {"extra_error": self.extra_error, "size_step": held.size_step, **held.sizes}
        for name, amount in (amounts | {"angle_step": held.angle_step}).items():
            limit = np.pi / 2 if "angle" in name else np.inf
            if not (isinstance(amount, Real) and 0 <= float(amount) < limit):
                bound = " and below 90°" if "angle" in name else ""
                label = name.replace("_", " ")
                raise FitError(f"The {label} is {amount!r}. Keep it above 0{bound}")
        for name in ("axis", "through", "center"):
            vector = getattr(held, name)
            if vector is not None and not (len(vector) == 3 and np.isfinite(vector).all()):
                raise FitError(f"'{name}' is {vector}. Give three finite numbers")
        if held.axis is not None and not any(held.axis):
            raise FitError("The axis has no length. Give a direction")
        if held.sizes and (self.shape in SWEEPS or not self.shapes):
            names = " and ".join(name.replace("_", " ") for name in held.sizes)
            raise FitError(
                f"No shape that was asked for has a {names}. Free it, or change the shape"
            )

    @property
    def may_sweep(self) -> bool:
        """Whether Auto is free to go on to an extrusion or a revolve."""
        return self.shape == "AUTO" and not (self.constraints or self.extra_error)

    @property
    def shapes(self) -> list[Shape]:
        """The shapes to try, in order of preference. A held size rules out those without it."""
        if self.shape == "AUTO":
            tried = family_shapes(self.family)
        else:
            tried = [shape_named(self.shape, self.rotational)]
        held = self.constraints.sizes
        return [shape for shape in tried if all(shape.name in HELD_SIZES[name] for name in held)]
