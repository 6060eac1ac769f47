"""Fit Freeform Surface, from arrays to finished fits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Indices, dot, thinned
from ..base.batch import Batch, each_island
from ..base.errors import FitError
from ..base.progress import Work, run_to_end, subtask
from ..base.records import Record
from ..mesh.chains import Chain, boundary_chains
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.orientation import orient_faces
from ..mesh.preparation import require_area, usable_part
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation
from ..splines.minimax import per_coordinate
from ..splines.projection import FootPoints
from ..splines.sizing import NetRequest, Sizing, shortfall, sized
from ..splines.spline import Spline
from ..surfaces.bspline_surface import BSplineSurface
from .islands import Island, mesh_islands, uv_islands
from .parameterization import Layout, layout_from, layout_of
from .request import FreeformRequest
from .sampling import target_of

_POOR = 0.01  # RMS error, as a share of the size.
_DOUBTED = 5000  # The farthest vertices, for which a nearer part of the sheet is looked for.


@dataclass(frozen=True, eq=False)
class FreeformFit:
    sheet: BSplineSurface
    mesh: TriangleMesh  # Welded,
    parameters: Floats  # with the foot of each vertex,
    outline: list[Chain]  # and its open borders.
    facing: int
    deviation: Deviation  # Of the selected vertices,
    places: Indices  # which are these of the patch.
    described: Record
    warnings: tuple[str, ...]

    def record(self) -> Record:
        """The fit as plain values."""
        shape = self.described | self.sheet.record()
        return self.deviation.record(shape | {"warnings": [*self.warnings]})


def fit_freeform(
    points: ArrayLike,
    triangles: ArrayLike | None = None,
    *,
    uvs: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    **options: Any,
) -> FreeformFit:
    """Fit one sheet to points (n, 3), with triangles (m, 3) over them if there are any.

    `uvs` (n, 2) are used as the parameters. docs/scripting.md explains the options. Raises
    `FitError`.
    """
    mesh, corner_uvs = TriangleMesh.checked(points, triangles, weights), None
    if uvs is not None:
        if np.shape(uvs) != (len(mesh.points), 2):
            raise FitError(f"The UVs must be two numbers for each of the {len(mesh.points)} points")
        corner_uvs = np.asarray(uvs, float)[mesh.triangles]
        options = {"parameterization": "UV"} | options
    batch = run_to_end(fit_sheets(mesh, corner_uvs, FreeformRequest(**options)))
    if len(batch.fits) > 1:
        raise FitError(f"The points form {len(batch.fits)} islands. Fit them one at a time")
    fit = batch.fits[0][0]
    return replace(fit, warnings=(*batch.warnings, *fit.warnings))


def fit_sheets(
    given: TriangleMesh, uvs: Floats | None, request: FreeformRequest
) -> Work[Batch[FreeformFit]]:
    """One sheet for each island. `uvs` (m, 3, 2) are for the corners of the triangles."""
    mesh, kept, notes = usable_part(given)
    if request.parameterization != "UV":
        islands, crumbs = mesh_islands(mesh, as_one=request.parameterization == "PLANE")
    elif uvs is None:
        raise FitError("The mesh has no UV map. Unwrap it, or set Layout to Auto")
    else:
        islands, crumbs = uv_islands(mesh, uvs[np.isin(given.triangles, kept).all(axis=1)])
    notes += [f"Small loose bits were left out: {crumbs}"] * (crumbs > 0)
    jobs = [(_fit_island(island, request), kept[island.rows]) for island in islands]
    return (yield from each_island(jobs, notes))


def _fit_island(island: Island, request: FreeformRequest) -> Work[FreeformFit]:
    yield 0.02
    require_area(island.mesh)
    placement, mesh = island.mesh.placement, orient_faces(HalfedgeMesh.of(island.mesh.normalized()))
    outline = boundary_chains(mesh)
    yield 0.05
    if island.uvs is None:
        layout = layout_of(mesh, outline, request.parameterization)
    else:
        layout = layout_from(mesh, island.uvs)
    target = target_of(mesh, layout, request.sampling, request.smoothing)
    plan = request.plan(layout, len(mesh.points), placement.scale)
    sizing = yield from subtask(sized(target, plan), 0.15, 0.75)
    spline = sizing.fit.spline
    if request.is_papers_program:
        spline = yield from subtask(per_coordinate(spline, target), 0.9, 0.05)
    yield 0.95

    sheet = BSplineSurface.of(spline.function, spline.basis.closed, spline.basis.pinched)
    feet = _nearest(sheet, spline, mesh.points, sizing.fit.feet.at[: len(mesh.points)])
    deviation = Deviation(
        placement.scale * feet.distances[island.places], sizing.inliers[island.places]
    )
    rows = thinned(len(mesh.triangles), 5000)
    agreement = dot(mesh.facets.normals[rows], feet.normals[mesh.triangles[rows, 0]])
    return FreeformFit(
        sheet=sheet.moved(placement),
        mesh=replace(island.mesh, triangles=mesh.triangles),
        parameters=feet.at,
        outline=outline,
        facing=-1 if mesh.facets.weights[rows] @ agreement < 0 else 1,
        deviation=deviation,
        places=island.places,
        described={"shape": request.kind, "norm": request.norm, "parameterization": layout.kind},
        warnings=tuple(_fit_warnings(layout, plan, sizing, feet)),
    )


def _nearest(sheet: BSplineSurface, spline: Spline, points: Floats, guesses: Floats) -> FootPoints:
    """The true nearest points: a vertex far from its own foot may be nearer to another part."""
    feet = spline.feet(points, guesses)
    rows = np.argsort(feet.gaps)[-_DOUBTED:]
    other = spline.feet(points[rows], sheet.feet(points[rows]).at)
    closer = other.gaps < 0.999 * feet.gaps[rows]
    for name in ("at", "away", "tangents"):
        getattr(feet, name)[rows[closer]] = getattr(other, name)[closer]
    return feet


def _fit_warnings(
    layout: Layout, plan: NetRequest, sizing: Sizing, feet: FootPoints
) -> Iterator[str]:
    if layout.is_folded:
        remedy = "Select less of it" if layout.kind in ("FLATTEN", "TUBE") else "Set Layout to Auto"
        yield f"The selection overlaps itself when laid flat, so the surface may fold. {remedy}"
    elif not plan.tolerance and sizing.fit.variance > _POOR**2:
        yield "The surface is a poor match for the selection. Raise the counts, or select less"
    if layout.closed and plan.is_bezier:
        yield "A Bézier patch cannot close, so this tube has a seam. Use a B-spline"
    yield from shortfall(plan, sizing, float(feet.gaps.max()))
