"""Fit Freeform Surface: split a selection into islands, parameterize each, and fit a spline."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Indices, dot, thinned
from ..base.batch import Batch, fit_each_island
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
from ..splines.sizing import NetRequest, Sizing, fit_control_net, tolerance_warnings
from ..splines.spline import Spline
from ..surfaces.bspline_surface import BSplineSurface
from .islands import Island, mesh_islands, uv_islands
from .parameterization import Layout, parameterize, uv_layout
from .request import FreeformRequest
from .sampling import sample_mesh

_POOR_RMS = 0.01  # Of the size. A larger error gets a warning.
_MAX_REPROJECTED = 5000  # Vertices. A work limit for the global search for foot points.
_CLEARLY_CLOSER = 0.999  # Of the distance. A foot point does not jump elsewhere for a near tie.
_FACING_TRIANGLES = 5000  # A work limit for telling which side of the surface is the front.


@dataclass(frozen=True, eq=False)
class FreeformFit:
    surface: BSplineSurface
    mesh: TriangleMesh  # Welded.
    parameters: Floats  # (n, 2) The foot point of each vertex of `mesh`.
    outline: list[Chain]  # The open boundaries of `mesh`.
    facing: int  # 1 if the surface's normals agree with the faces', or else -1.
    deviation: Deviation  # Of the selected vertices.
    vertex_map: Indices  # The vertex of `mesh` for each selected vertex.
    description: Record
    warnings: tuple[str, ...]

    def record(self) -> Record:
        """Return the fit as plain values."""
        shape = self.description | self.surface.record()
        return self.deviation.record(shape | {"warnings": [*self.warnings]})


def fit_freeform(
    points: ArrayLike,
    triangles: ArrayLike | None = None,
    *,
    uvs: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    **options: Any,
) -> FreeformFit:
    """Fit one surface to points (n, 3), with triangles (m, 3) over them if there are any.

    `uvs` (n, 2) are used as the parameters. docs/scripting.md explains the options. Raises
    `FitError`.
    """
    mesh, corner_uvs = TriangleMesh.checked(points, triangles, weights), None
    if uvs is not None:
        if np.shape(uvs) != (len(mesh.points), 2):
            raise FitError(f"The UVs must be two numbers for each of the {len(mesh.points)} points")
        corner_uvs = np.asarray(uvs, float)[mesh.triangles]
        options = {"parameterization": "UV"} | options
    batch = run_to_end(fit_freeform_islands(mesh, corner_uvs, FreeformRequest(**options)))
    if len(batch.fits) > 1:
        raise FitError(f"The points form {len(batch.fits)} islands. Fit them one at a time")
    fit = batch.fits[0][0]
    return replace(fit, warnings=(*batch.warnings, *fit.warnings))


def fit_freeform_islands(
    given: TriangleMesh, uvs: Floats | None, request: FreeformRequest
) -> Work[Batch[FreeformFit]]:
    """Fit one surface to each island. `uvs` (m, 3, 2) are for the corners of the triangles."""
    mesh, kept, notes = usable_part(given)
    if request.parameterization != "UV":
        islands, skipped = yield from mesh_islands(mesh, as_one=request.parameterization == "PLANE")
    elif uvs is None:
        raise FitError("The mesh has no UV map. Unwrap it, or set Layout to Auto")
    else:
        islands, skipped = uv_islands(mesh, uvs[np.isin(given.triangles, kept).all(axis=1)])
    if skipped:
        notes.append(f"Small loose bits were left out: {skipped}")
    jobs = [(_fit_island(island, request), kept[island.indices]) for island in islands]
    return (yield from fit_each_island(jobs, notes))


def _fit_island(island: Island, request: FreeformRequest) -> Work[FreeformFit]:
    yield 0.02
    require_area(island.mesh)
    placement = island.mesh.placement
    mesh = orient_faces(HalfedgeMesh.of(island.mesh.normalized()))
    yield 0.04
    outline = boundary_chains(mesh)
    yield 0.05
    if island.uvs is None:
        layout = yield from parameterize(mesh, outline, request.parameterization)
    else:
        layout = uv_layout(mesh, island.uvs)
    yield 0.1
    samples = sample_mesh(mesh, layout, request.sampling, request.smoothing)
    plan = request.net_request(layout, len(mesh.points), placement.scale)
    sizing = yield from subtask(fit_control_net(samples, plan), 0.15, 0.75)
    spline = sizing.fit.spline
    if request.is_per_coordinate:
        spline = yield from subtask(per_coordinate(spline, samples), 0.9, 0.05)
    yield 0.95

    surface = BSplineSurface.of(spline.function, spline.basis.closed, spline.basis.pinched)
    feet = sizing.fit.feet[: len(mesh.points)]
    if request.is_per_coordinate:
        feet = spline.foot_points(mesh.points, feet.parameters)
    feet = _searched_again(surface, spline, mesh.points, feet)
    selected = island.vertex_map
    faces = thinned(len(mesh.triangles), _FACING_TRIANGLES)
    agreement = dot(mesh.facets.normals[faces], feet.normals[mesh.triangles[faces, 0]])
    return FreeformFit(
        surface=surface.moved(placement),
        mesh=replace(island.mesh, triangles=mesh.triangles),
        parameters=feet.parameters,
        outline=outline,
        facing=-1 if mesh.facets.weights[faces] @ agreement < 0 else 1,
        deviation=Deviation(placement.scale * feet.distances[selected], sizing.inliers[selected]),
        vertex_map=selected,
        description={"shape": request.kind, "norm": request.norm, "parameterization": layout.kind},
        warnings=tuple(_fit_warnings(layout, plan, sizing, feet)),
    )


def _searched_again(
    surface: BSplineSurface, spline: Spline, points: Floats, feet: FootPoints
) -> FootPoints:
    """The foot points, after a search of the whole surface for those of the farthest points."""
    count = min(_MAX_REPROJECTED, len(points))
    farthest = np.argpartition(feet.unsigned_distances, -count)[-count:]
    other = spline.foot_points(points[farthest], surface.foot_points(points[farthest]).parameters)
    closer = other.unsigned_distances < _CLEARLY_CLOSER * feet.unsigned_distances[farthest]
    return feet.replacing(farthest[closer], other[closer])


def _fit_warnings(
    layout: Layout, plan: NetRequest, sizing: Sizing, feet: FootPoints
) -> Iterator[str]:
    if layout.is_folded:
        remedy = "Select less of it" if layout.kind in ("FLATTEN", "TUBE") else "Set Layout to Auto"
        yield f"The selection overlaps itself when laid flat, so the surface may fold. {remedy}"
    elif not plan.tolerance and sizing.fit.variance > _POOR_RMS**2:
        yield "The surface is a poor match for the selection. Raise the counts, or select less"
    if layout.closed and plan.is_bezier:
        yield "A Bézier patch cannot close, so this tube has a seam. Use a B-spline"
    yield from tolerance_warnings(plan, sizing, float(feet.unsigned_distances.max()))
