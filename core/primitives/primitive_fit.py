"""A fitted primitive in the input's space, and the colored mesh that shows it.

A rectangle in the surface's chart is meshed, and colored from points spread over the source.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Mask, rms
from ..base.pose import Similarity
from ..base.progress import run_to_end
from ..base.records import Record
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation, face_sag, facing_of
from ..results.footprint import Footprint
from ..results.measures import measures
from ..results.meshing import Grid, grid_steps
from ..results.result import Appearance, Result, color_scale, pose_near
from ..surfaces.extent import Extent
from ..surfaces.plane import Plane
from ..surfaces.protocol import Surface
from .finishing import FinishedFit
from .outlined import outlined_mesh
from .warnings import fit_warnings, is_bulging

# The color range has a minimum, so that rounding and the sag of an exact mesh's faces stay pale.
_MIN_COLOR_RANGE = 1e-4  # Of the size.
_COLOR_RANGE_IN_SAGS = 40
_MAX_COLOR_RANGE_FOR_SAG = 0.02  # Of the size, so that a very coarse mesh does show its sag.

_MIN_COVERED_SHARE = 0.9  # Of a rectangle. A disc covers about 0.8 of its own.
_PROBES = (np.arange(24) + 0.5) / 24  # Where that share is measured.
_MAX_EXTENT_RATIO = 180  # Times the selection: the full turn of an arc of 2°.


@dataclass(frozen=True, eq=False)
class PrimitiveFit:
    """A surface in the input's own space, with how well and where it fits."""

    extent: Extent
    footprint: Footprint
    deviation: Deviation
    facing: int  # 1 if the source's faces look along the surface's normal, and -1 if against it.
    least_range: float  # The least error that deserves a full color.
    arc: float | None  # The angle that the selection covers, on a round shape.
    measures: Record
    free_rms: float | None = None  # The inliers' RMS error without the constraints, if any.
    runner_up: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, mesh: TriangleMesh, outcome: FinishedFit, placement: Similarity) -> "PrimitiveFit":
        """Carry a fit from its normalized space to the mesh's, and measure it there."""
        winner, runner_up = outcome.winner, outcome.search.choice.runner_up
        found = outcome.solution.surface.moved(placement)
        searched = outcome.search.solution.surface
        distances = found.distance(mesh.points)
        if searched is outcome.solution.surface:
            residuals = np.abs(distances) / placement.scale
        else:  # Constraints and direct methods have no say in which vertices belong.
            residuals = np.abs(searched.distance(placement.inverse()(mesh.points)))
        has_weight = np.ones(len(residuals), bool) if mesh.weights is None else mesh.weights > 0
        inliers = residuals <= outcome.search.cutoff

        deviation = Deviation(distances, inliers)
        fit = cls._over(found, mesh, deviation, inliers & has_weight, winner.is_exact)
        sag = winner.sag if winner.is_exact else 0.0
        sag_range = min(_COLOR_RANGE_IN_SAGS * sag, _MAX_COLOR_RANGE_FOR_SAG)
        least_range = max(_MIN_COLOR_RANGE, 30 * winner.subsample.floor, sag_range)
        free = outcome.free and outcome.free.moved(placement)
        return replace(
            fit,
            least_range=placement.scale * least_range,
            free_rms=rms(free.distance(mesh.points[inliers])) if free else None,
            measures=fit.measures
            | ({"face_rms": placement.scale * sag} if is_bulging(winner) else {}),
            runner_up=runner_up.name if runner_up else None,
            warnings=tuple(fit_warnings(outcome, float(inliers[has_weight].mean()), fit.arc)),
        )

    @classmethod
    def from_surface(
        cls, surface: Surface, mesh: TriangleMesh, inliers: Mask | None = None
    ) -> "PrimitiveFit":
        """Measure a surface that was found some other way against a mesh that lies on it."""
        deviation = Deviation.of_all(surface.distance(mesh.points))
        deviation = deviation if inliers is None else replace(deviation, inliers=inliers)
        fit = cls._over(surface, mesh, deviation, deviation.inliers, is_exact=False)
        sag_range = _COLOR_RANGE_IN_SAGS * face_sag(surface, mesh, 2000)
        if sag_range > 100 * deviation.inlier_rms:  # The faces stray far more than the vertices.
            sag_range = min(sag_range, _MAX_COLOR_RANGE_FOR_SAG * mesh.size)
            return replace(fit, least_range=max(fit.least_range, sag_range))
        return fit

    @classmethod
    def _over(
        cls, found: Surface, mesh: TriangleMesh, deviation: Deviation, fitted: Mask, is_exact: bool
    ) -> "PrimitiveFit":
        footprint = Footprint.of(mesh, found, fitted, is_exact)
        surface = found.charted_for(footprint.inliers.points)
        facing = facing_of(surface, mesh, fitted)
        if isinstance(surface, Plane):  # It has no inside, so its normal can follow the source.
            surface, facing = surface.reversed() if facing < 0 else surface, 1
            sign = np.sign(surface.pose.axis @ found.pose.axis)
            deviation = replace(deviation, distances=sign * deviation.distances)
        extent = Extent.covering(surface, footprint.inliers.points, footprint.inliers.spacing)
        arc = surface.covered_arc(footprint.inliers.points, extent.spans[0])
        points = mesh.points if fitted.all() else mesh.points[fitted]
        sizes = measures(surface, points, deviation.distances[fitted], facing)
        return cls(extent, footprint, deviation, facing, _MIN_COLOR_RANGE * mesh.size, arc, sizes)

    @property
    def surface(self) -> Surface:
        return self.extent.surface

    def record(self) -> Record:
        """The fit as plain values."""
        optional = {"arc": self.arc, "free_rms": self.free_rms, "runner_up": self.runner_up}
        known = {key: value for key, value in optional.items() if value is not None}
        return self.deviation.record(
            self.surface.record() | self.measures | known | {"warnings": [*self.warnings]}
        )


def build_primitive(fit: PrimitiveFit, appearance: Appearance) -> Result:
    """Mesh a fit as the appearance asks, with the error at each vertex."""
    extent, side = extent_to_mesh(fit, appearance), fit.facing
    asked, is_outlined = (
        (appearance.segments, appearance.rings),
        appearance.outlined and not appearance.caps,
    )
    steps = grid_steps(extent, asked, appearance.light, is_outlined)
    grid = Grid.over(extent, steps)
    if is_outlined:
        mesh = outlined_mesh(extent, fit.footprint, steps) or grid.open_mesh()
    elif appearance.caps and any(span.closed for span in extent.spans):
        # A solid faces outward even where it fills a hole, or a boolean would take its inverse.
        mesh, side = grid.capped(), 1
    else:
        mesh = grid.slab(side) if appearance.caps else grid.open_mesh()

    errors, covered = np.zeros(len(mesh.vertices)), np.zeros(len(mesh.vertices), bool)
    count = mesh.on_surface  # The vertices of caps and walls come after these.
    measuring = fit.footprint.errors_at(fit.surface, mesh.vertices[:count])
    errors[:count], covered[:count] = run_to_end(measuring)
    record = fit.record() | color_scale(fit.deviation, fit.least_range, appearance.color_range)
    pose = pose_near(fit.surface.pose, mesh.vertices)
    result = Result(mesh, pose, errors, covered, record, fit.surface.distance)
    return replace(result, steps=(int(steps[0]), int(steps[1]))).facing(appearance.side(side))


def build_region(surface: Surface, part: TriangleMesh, may_trim: bool) -> Result:
    """Mesh a surface that was found on a part of a mesh."""
    fit = PrimitiveFit.from_surface(surface, part)
    return build_primitive(fit, Appearance(outlined=may_trim and leaves_much_empty(fit)))


def leaves_much_empty(fit: PrimitiveFit) -> bool:
    """Whether the rectangle around the selection would show much that has no data."""
    points = fit.extent.grid(_PROBES, _PROBES).reshape(-1, 3)
    _, covered = run_to_end(fit.footprint.errors_at(fit.surface, points))
    return bool(covered.mean() < _MIN_COVERED_SHARE)


def extent_to_mesh(fit: PrimitiveFit, appearance: Appearance) -> Extent:
    """The extent that was asked for, unless it would be huge beside a nearly flat selection."""
    extent, layer = fit.extent, fit.footprint.inliers
    if appearance.full or appearance.caps or appearance.margin:
        surface = fit.surface.with_closed_chart()
        if surface is not fit.surface:
            extent = Extent.covering(surface, layer.points, layer.spacing)
    extent = (extent.full() if appearance.full else extent).widened(appearance.margin)
    (u, v), (whole_u, whole_v) = extent.spans, extent.surface.spans
    if appearance.caps and whole_u.closed:  # Close a torus's tube, or go round any other's axis.
        extent = Extent(extent.surface, (u, whole_v) if whole_v.closed else (whole_u, v))
    plain = fit.extent.widened(appearance.margin)
    is_huge = max(extent.side_lengths()) > _MAX_EXTENT_RATIO * max(plain.side_lengths())
    return plain if is_huge else extent
