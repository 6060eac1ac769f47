"""Fit Freeform Surface, from arrays to finished fits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Indices, dot, thinned
from ..base.batch import Batch, each_island
from ..base.errors import FitError
from ..base.progress import Work, finished, portion
from ..base.records import Record
from ..mesh.chains import Chain, borders
from ..mesh.halfedge_mesh import Topology
from ..mesh.orientation import wound_alike
from ..mesh.preparation import require_area, weighed
from ..mesh.triangle_mesh import Patch
from ..results.deviation import Deviation
from ..splines.minimax import per_coordinate
from ..splines.projection import Feet
from ..splines.sizing import Plan, Sizing, shortfall, sized
from ..splines.spline import Spline
from ..surfaces.bspline_surface import Sheet
from .islands import Island, mesh_islands, uv_islands
from .parameterization import Layout, layout_from, layout_of
from .request import FreeformRequest
from .sampling import target_of

_POOR = 0.01  # RMS error, as a share of the size.
_DOUBTED = 5000  # The farthest vertices, for which a nearer part of the sheet is looked for.


@dataclass(frozen=True, eq=False)
class FreeformFit:
    sheet: Sheet
    patch: Patch  # Welded,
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
    patch, corner_uvs = Patch.checked(points, triangles, weights), None
    if uvs is not None:
        if np.shape(uvs) != (len(patch.points), 2):
            raise FitError(
                f"The UVs must be two numbers for each of the {len(patch.points)} points"
            )
        corner_uvs = np.asarray(uvs, float)[patch.triangles]
        options = {"parameterization": "UV"} | options
    batch = finished(fit_sheets(patch, corner_uvs, FreeformRequest(**options)))
    if len(batch.fits) > 1:
        raise FitError(f"The points form {len(batch.fits)} islands. Fit them one at a time")
    fit = batch.fits[0][0]
    return replace(fit, warnings=(*batch.warnings, *fit.warnings))


def fit_sheets(
    given: Patch, uvs: Floats | None, request: FreeformRequest
) -> Work[Batch[FreeformFit]]:
    """One sheet for each island. `uvs` (m, 3, 2) are for the corners of the triangles."""
    patch, kept, notes = weighed(given)
    if request.parameterization != "UV":
        islands, crumbs = mesh_islands(patch, as_one=request.parameterization == "PLANE")
    elif uvs is None:
        raise FitError("The mesh has no UV map. Unwrap it, or set Layout to Auto")
    else:
        islands, crumbs = uv_islands(patch, uvs[np.isin(given.triangles, kept).all(axis=1)])
    notes += [f"Small loose bits were left out: {crumbs}"] * (crumbs > 0)
    jobs = [(_fit_island(island, request), kept[island.rows]) for island in islands]
    return (yield from each_island(jobs, notes))


def _fit_island(island: Island, request: FreeformRequest) -> Work[FreeformFit]:
    yield 0.02
    require_area(island.patch)
    placement, mesh = island.patch.placement, wound_alike(Topology(island.patch.normalized()))
    outline = borders(mesh)
    yield 0.05
    if island.uvs is None:
        layout = layout_of(mesh, outline, request.parameterization)
    else:
        layout = layout_from(mesh, island.uvs)
    target = target_of(mesh, layout, request.sampling, request.smoothing)
    plan = request.plan(layout, len(mesh.points), placement.scale)
    sizing = yield from portion(sized(target, plan), 0.15, 0.75)
    spline = sizing.fit.spline
    if request.is_papers_program:
        spline = yield from portion(per_coordinate(spline, target), 0.9, 0.05)
    yield 0.95

    sheet = Sheet.of(spline.function, spline.basis.closed, spline.basis.pinched)
    feet = _nearest(sheet, spline, mesh.points, sizing.fit.feet.at[: len(mesh.points)])
    deviation = Deviation(
        placement.scale * feet.distances[island.places], sizing.inliers[island.places]
    )
    rows = thinned(len(mesh.triangles), 5000)
    agreement = dot(mesh.facets.normals[rows], feet.normals[mesh.triangles[rows, 0]])
    return FreeformFit(
        sheet=sheet.moved(placement),
        patch=replace(island.patch, triangles=mesh.triangles),
        parameters=feet.at,
        outline=outline,
        facing=-1 if mesh.facets.weights[rows] @ agreement < 0 else 1,
        deviation=deviation,
        places=island.places,
        described={"shape": request.kind, "norm": request.norm, "parameterization": layout.kind},
        warnings=tuple(_doubts(layout, plan, sizing, feet)),
    )


def _nearest(sheet: Sheet, spline: Spline, points: Floats, guesses: Floats) -> Feet:
    """The true nearest points: a vertex far from its own foot may be nearer to another part."""
    feet = spline.feet(points, guesses)
    rows = np.argsort(feet.gaps)[-_DOUBTED:]
    other = spline.feet(points[rows], sheet.feet(points[rows]).at)
    closer = other.gaps < 0.999 * feet.gaps[rows]
    for name in ("at", "away", "tangents"):
        getattr(feet, name)[rows[closer]] = getattr(other, name)[closer]
    return feet


def _doubts(layout: Layout, plan: Plan, sizing: Sizing, feet: Feet) -> Iterator[str]:
    if layout.is_folded:
        remedy = "Select less of it" if layout.kind in ("FLATTEN", "TUBE") else "Set Layout to Auto"
        yield f"The selection overlaps itself when laid flat, so the surface may fold. {remedy}"
    elif not plan.tolerance and sizing.fit.variance > _POOR**2:
        yield "The surface is a poor match for the selection. Raise the counts, or select less"
    if layout.closed and plan.is_bezier:
        yield "A Bézier patch cannot close, so this tube has a seam. Use a B-spline"
    yield from shortfall(plan, sizing, float(feet.gaps.max()))
