"""Fit Primitive, from arrays to a finished fit."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Indices
from .connectivity import islands, welded
from .errors import FitError
from .fit import Fit
from .patch import Patch
from .primitives import PRIMITIVES
from .refusals import is_ring, require_extent, require_surface, ring_error
from .samples import Samples
from .search.finding import Finding, find_surface, on_faces
from .search.probe import Probe
from .shape import Shape

SAMPLINGS = ("AUTO", "FACES", "VERTICES")

MOST_ISLANDS = 1000

_MOST_WELDED = 20_000  # In a larger mesh, doubled vertices only shift the weights a little.


@dataclass(frozen=True, kw_only=True)
class Request:
    shape: str = "AUTO"
    sampling: str = "AUTO"
    robust: bool = True

    def __post_init__(self) -> None:
        shapes = ("AUTO", *(shape.name for shape in PRIMITIVES))
        for name, known in (("shape", shapes), ("sampling", SAMPLINGS)):
            if getattr(self, name) not in known:
                raise FitError(f"Unknown {name} {getattr(self, name)!r}. Use {', '.join(known)}")

    @property
    def shapes(self) -> list[Shape]:
        return [shape for shape in PRIMITIVES if self.shape in ("AUTO", shape.name)]


def fit_primitive(
    points: ArrayLike,
    triangles: ArrayLike | None = None,
    *,
    shape: str = "AUTO",
    sampling: str = "AUTO",
    robust: bool = True,
) -> Fit:
    """Fit a surface to points (n, 3), with triangles (m, 3) over them if there are any.

    The options are those of the operator; see docs/scripting.md. Raises `FitError`.
    """
    request = Request(shape=shape, sampling=sampling, robust=robust)
    return fit_patch(Patch.checked(points, triangles), request)


def fit_patch(given: Patch, request: Request) -> Fit:
    patch = given.finite()
    require_extent(given, patch)
    fit = Fit.of(patch, *_find(patch.normalized(), request))
    return replace(fit, warnings=(*_skipped(given, patch), *fit.warnings))


def fit_islands(given: Patch, request: Request) -> Generator[float, None, "Batch"]:
    """Fit each connected piece, the largest first, yielding the share that is done."""
    patch = given.finite()
    require_extent(given, patch)
    pieces = islands(patch)
    if len(pieces) > MOST_ISLANDS:
        raise FitError(
            f"The selection has {len(pieces)} islands, and the limit is {MOST_ISLANDS}. "
            "Select fewer, or fit the selection as a whole"
        )
    valid = np.flatnonzero(np.isfinite(given.points).all(axis=1))
    fits, refusals = [], []
    for done, (rows, piece) in enumerate(zip(pieces, patch.split(pieces), strict=True)):
        yield done / len(pieces)
        try:
            fits.append((fit_patch(piece, request), valid[rows]))
        except FitError as refusal:
            refusals.append(refusal)
    if not fits:
        raise FitError(f"No island could be fitted. {refusals[0]}")
    notes = [f"Skipped {len(refusals)} of {len(pieces)} islands. {one}" for one in refusals[:1]]
    return Batch(fits, (*_skipped(given, patch), *notes))


@dataclass(frozen=True)
class Batch:
    """Fits, each with the rows of the input that it is for."""

    fits: Sequence[tuple[Fit, Indices | slice]]
    warnings: tuple[str, ...] = ()


def _skipped(given: Patch, finite: Patch) -> list[str]:
    count = len(given.points) - len(finite.points)
    note = f"Vertices with no valid position (NaN or infinite) were skipped: {count}"
    return [note] if count else []


def _find(patch: Patch, request: Request) -> tuple[Finding, int]:
    """The surface of a normalized patch, and how many distinct vertices it rests on."""
    if len(patch.points) <= _MOST_WELDED:
        patch = welded(patch)
    vertices = Samples(patch.points, np.ones(len(patch.points)))
    probe = Probe.of(vertices, patch)
    shape = request.shapes[0]
    require_surface(probe.samples, shape, probe.floor)

    fits_rings = shape.name in ("PLANE", "CYLINDER")
    on_ring = shape.name != "PLANE" and is_ring(probe)
    if on_ring and not fits_rings:
        raise ring_error(shape)
    if request.sampling == "FACES" and not len(probe.facets):
        raise FitError("Sampling faces needs faces with some area. Sample vertices instead")
    if request.sampling == "VERTICES" or on_ring:  # The face of a ring is the cylinder's cap.
        probe = probe.without_faces()

    finding = find_surface(request.shapes, vertices, probe, request.robust)
    if not fits_rings and is_ring(probe, np.sqrt(finding.solution.variance)):
        raise ring_error(shape)
    if request.sampling == "FACES" and not on_ring:
        finding = on_faces(finding, patch)
    return finding, len(vertices)
