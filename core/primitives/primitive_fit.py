"""A finished fit."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Mask, rms
from ..base.pose import Similarity
from ..base.records import Record
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation, face_sag, facing_of
from ..results.footprint import Footprint
from ..results.meshing import Grid
from ..results.result import Appearance, Result, color_scale, pose_near
from ..surfaces.extent import Extent
from ..surfaces.plane import Plane
from ..surfaces.protocol import Surface
from .finishing import FinishedFit
from .warnings import fit_warnings

# Full color needs an error of this much of the size, so that rounding stays pale. So does the sag
# of an exact mesh's faces, unless the mesh is so coarse that the sag passes the second share.
_FAINTEST_ERROR = 1e-4
_VISIBLE_SAG = 0.02

_LONGEST = 180  # Times the selection: the full turn of an arc of 2°.


@dataclass(frozen=True, eq=False)
class PrimitiveFit:
    """A surface in the input's own space, with how well and where it fits."""

    extent: Extent
    footprint: Footprint
    deviation: Deviation
    facing: int  # 1 if the source's faces look along the surface's normal, and -1 if against it.
    least_range: float  # The least error that deserves a full color.
    arc: float | None  # The angle that the selection covers, on a round shape.
    free_rms: float | None = None  # The inliers' RMS error without the constraints, if any.
    runner_up: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, mesh: TriangleMesh, outcome: FinishedFit, placement: Similarity) -> "PrimitiveFit":
        """Carry an outcome from its normalized space to the patch's, and measure it there."""
        winner, runner_up = outcome.choice.winner, outcome.choice.runner_up
        found, searched = (
            outcome.solution.surface.moved(placement),
            outcome.finding.solution.surface,
        )
        distances = found.distance(mesh.points)
        if searched is outcome.solution.surface:
            gaps = np.abs(distances) / placement.scale
        else:  # Constraints and direct methods have no say in which vertices belong.
            gaps = np.abs(searched.distance(placement.inverse()(mesh.points)))
        counted = np.ones(len(gaps), bool) if mesh.weights is None else mesh.weights > 0
        inliers = gaps <= outcome.finding.cutoff

        sag = min(40 * winner.sag, _VISIBLE_SAG) if winner.is_exact else 0.0
        fit = cls._over(
            found, mesh, Deviation(distances, inliers), inliers & counted, winner.is_exact
        )
        free = outcome.free and outcome.free.moved(placement)
        return replace(
            fit,
            least_range=placement.scale * max(_FAINTEST_ERROR, 30 * winner.subsample.floor, sag),
            free_rms=rms(free.distance(mesh.points[inliers])) if free else None,
            runner_up=runner_up.name if runner_up else None,
            warnings=tuple(fit_warnings(outcome, float(inliers[counted].mean()), fit.arc)),
        )

    @classmethod
    def measuring(cls, surface: Surface, mesh: TriangleMesh) -> "PrimitiveFit":
        """A surface that was found some other way, over a patch that lies on it."""
        deviation = Deviation.of_all(surface.distance(mesh.points))
        fit = cls._over(surface, mesh, deviation, deviation.inliers, is_exact=False)
        sag = 40 * face_sag(surface, mesh, 2000)
        is_coarse = sag > 100 * deviation.inlier_rms
        return replace(
            fit, least_range=max(fit.least_range, is_coarse * min(sag, _VISIBLE_SAG * mesh.size))
        )

    @classmethod
    def _over(
        cls, found: Surface, mesh: TriangleMesh, deviation: Deviation, fitted: Mask, is_exact: bool
    ) -> "PrimitiveFit":
        footprint = Footprint.of(mesh, found, fitted, is_exact)
        surface = found.charted_for(footprint.on.points)
        facing = facing_of(surface, mesh, fitted)
        if isinstance(surface, Plane):  # It has no inside, so its normal can follow the source.
            surface, facing = surface.reversed() if facing < 0 else surface, 1
            sign = np.sign(surface.pose.axis @ found.pose.axis)
            deviation = replace(deviation, distances=sign * deviation.distances)
        extent = Extent.covering(surface, footprint.on.points, footprint.on.spacing)
        arc = surface.covered_arc(footprint.on.points, extent.spans[0])
        return cls(extent, footprint, deviation, facing, _FAINTEST_ERROR * mesh.size, arc)

    @property
    def surface(self) -> Surface:
        return self.extent.surface

    def record(self) -> Record:
        """The fit as plain values."""
        optional = {"arc": self.arc, "free_rms": self.free_rms, "runner_up": self.runner_up}
        known = {key: value for key, value in optional.items() if value is not None}
        return self.deviation.record(self.surface.record() | known | {"warnings": [*self.warnings]})


def build_primitive(fit: PrimitiveFit, appearance: Appearance) -> Result:
    extent, side = _extent(fit, appearance), fit.facing
    if appearance.caps and any(span.closed for span in extent.spans):
        # A solid faces outward even where it fills a hole, or a boolean would take its inverse.
        mesh, side = Grid.over(extent, appearance.segments, appearance.rings).capped(), 1
    else:
        grid = Grid.over(extent, appearance.segments, appearance.rings)
        mesh = grid.slab(side) if appearance.caps else grid.sheet()

    errors, covered = np.zeros(len(mesh.vertices)), np.zeros(len(mesh.vertices), bool)
    sheet = slice(mesh.on_surface)
    errors[sheet], covered[sheet] = fit.footprint.errors_at(fit.surface, mesh.vertices[sheet])
    record = fit.record() | color_scale(fit.deviation, fit.least_range, appearance.color_range)
    pose = pose_near(fit.surface.pose, mesh.vertices)
    return Result(mesh, pose, errors, covered, record, fit.surface.distance).facing(
        appearance.side(side)
    )


def _extent(fit: PrimitiveFit, appearance: Appearance) -> Extent:
    """As asked for, except that a nearly flat selection is not carried all the way round."""
    extent, layer = fit.extent, fit.footprint.on
    if (appearance.full or appearance.caps or appearance.margin) and (
        with_closed_chart := fit.surface.with_closed_chart()
    ) is not fit.surface:
        extent = Extent.covering(with_closed_chart, layer.points, layer.spacing)
    extent = (extent.full() if appearance.full else extent).widened(appearance.margin)
    (u, v), (whole_u, whole_v) = extent.spans, extent.surface.spans
    if (
        appearance.caps and whole_u.closed
    ):  # Round the tube of a torus, or the axis of any other shape.
        extent = Extent(extent.surface, (u, whole_v) if whole_v.closed else (whole_u, v))
    plain = fit.extent.widened(appearance.margin)
    return plain if max(extent.side_lengths()) > _LONGEST * max(plain.side_lengths()) else extent
