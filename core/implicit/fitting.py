"""Fit Implicit Surface: sample a selection, fit a polynomial to it, and mesh the zero set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, chunks, rms
from ..base.errors import FitError
from ..base.limits import RESOLUTION
from ..base.pose import Similarity
from ..base.progress import PAUSE, Work, run_to_end, subtask
from ..base.records import Record
from ..mesh.preparation import PreparedMesh, usable_part
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation
from ..surfaces.implicit_surface import ImplicitSurface
from .contour_mesh import ContourMesh
from .degree_search import best_polynomial
from .oriented_points import OrientedPoints, Outline, cloud_points, mesh_points
from .request import ImplicitRequest
from .trimming import trim_contour

_POOR_RMS = 0.02  # Of the size. A larger error gets a warning.
_MAX_CAPPED_SHARE = 0.002  # Of the vertices. With more off the zero set, the grid has capped it.
_MESHING_POINTS = 25_000  # A work limit for choosing the part of the zero set to mesh.


@dataclass(frozen=True, eq=False)
class ZeroSet:
    """A polynomial, with the data of size 1 that says which part of its zero set is meant."""

    polynomial: Polynomial
    data: OrientedPoints
    outline: Outline
    closed: bool

    def contour(self, resolution: int) -> Work[ContourMesh]:
        yield PAUSE
        contour = ContourMesh.of(self.polynomial, resolution)
        yield PAUSE
        if self.closed:
            contour = contour.supported_by(self.data, closed=True)
            contour = yield from contour.relaxed(4)
        elif len(contour.faces):
            contour = yield from trim_contour(contour, self.data, self.outline)
        if not len(contour.faces):
            raise FitError(
                "The surface is too thin or too far from the selection to be meshed. "
                "Raise the degree or the resolution, or use Fit Freeform Surface"
            )
        return contour


@dataclass(frozen=True, eq=False)
class ImplicitFit:
    zero_set: ZeroSet
    contour: ContourMesh  # At the default resolution.
    placement: Similarity  # Carries `zero_set` and `contour` onto the selection.
    mesh: TriangleMesh
    surface: ImplicitSurface
    facing: int  # -1 if the selection's normals point inward, or else 1.
    deviation: Deviation
    method: str
    warnings: tuple[str, ...]

    def record(self) -> Record:
        """Return the fit as plain values."""
        kind = {"shape": "IMPLICIT", "method": self.method, "closed": self.zero_set.closed}
        return self.deviation.record(kind | self.surface.record() | {"warnings": [*self.warnings]})


def fit_implicit(
    points: ArrayLike,
    triangles: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    **options: Any,
) -> ImplicitFit:
    """Fit the zero set of a polynomial to points (n, 3), with triangles (m, 3) if there are any.

    docs/scripting.md explains the options. Raises `FitError`.
    """
    mesh = TriangleMesh.checked(points, triangles, weights)
    return run_to_end(fit_zero_set(mesh, ImplicitRequest(**options)))


def fit_zero_set(given: TriangleMesh, request: ImplicitRequest) -> Work[ImplicitFit]:
    source, _, notes = usable_part(given)
    request.degrees(3, len(source.points))  # So that a refusal comes at once.
    yield 0.0
    prepared = PreparedMesh.of(source)
    mesh, placement = prepared.mesh, prepared.placement
    yield PAUSE
    if len(mesh.triangles):
        data, outline = (yield from mesh_points(mesh)), Outline.of(mesh)
    else:
        data, outline = cloud_points(mesh), Outline(np.empty((0, 3)), np.empty((0, 3)))
    welded_count = int(np.count_nonzero(np.bincount(prepared.vertex_map)))
    degrees = request.degrees(3, min(len(data), welded_count))
    yield 0.1
    facing = -1 if data.faces_inward else 1
    data = data if facing > 0 else data.reversed()
    is_closed = data.is_closed or bool(len(mesh.triangles) and not len(outline.points))
    closed = is_closed if request.extent == "AUTO" else request.extent == "CLOSED"
    scaled = replace(request, tolerance=request.tolerance / placement.scale)
    polynomial = yield from subtask(best_polynomial(data, closed, degrees, scaled), 0.1, 0.6)
    zero_set = ZeroSet(polynomial, data.downsampled(_MESHING_POINTS), outline, closed)
    contour = yield from zero_set.contour(RESOLUTION)
    surface = ImplicitSurface.of(polynomial, contour.vertices).moved(placement)
    points = given.finite().points
    distances = np.empty(len(points))
    for chunk in chunks(len(points)):
        yield 0.75 + 0.2 * chunk.start / len(points)
        distances[chunk] = surface.distance(points[chunk])
    deviation = Deviation.of_all(distances)
    warnings = (*notes, *fit_warnings(contour, distances, closed, request, placement.scale))
    return ImplicitFit(
        zero_set, contour, placement, source, surface, facing, deviation, request.method, warnings
    )


def fit_warnings(
    contour: ContourMesh, distances: Floats, closed: bool, request: ImplicitRequest, size: float
) -> Iterator[str]:
    worst, degree = np.abs(distances).max(), contour.polynomial.degree
    if 0 < request.tolerance < worst:
        yield (
            f"The tolerance was not met: the worst error is {worst / request.tolerance:.3g} times "
            f"it, at degree {degree}. Raise the tolerance, or select less"
        )
    elif rms(distances) > _POOR_RMS * size:
        yield "It is a poor match for the selection. Raise the degree, or select less"
    if closed:
        is_cap = np.abs(contour.polynomial.sampson_distances(contour.vertices)) > contour.cell / 2
        if is_cap.mean() > _MAX_CAPPED_SHARE:
            yield "The polynomial does not close here, so it was capped. Try a higher, even degree"
