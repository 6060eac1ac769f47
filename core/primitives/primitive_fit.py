"""A finished fit."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Mask, rms
from ..base.pose import Similarity
from ..base.records import Record
from ..mesh.triangle_mesh import Patch
from ..results.deviation import Deviation, face_sag, facing_of
from ..results.footprint import Footprint
from ..results.meshing import Grid
from ..results.result import Look, Result, color_scale, pose_near
from ..surfaces.extent import Extent
from ..surfaces.plane import Plane
from ..surfaces.protocol import Surface
from .finishing import Outcome
from .warnings import doubts

# Full color needs an error of this much of the size, so that rounding stays pale. So does the sag
# of an exact mesh's faces, unless the mesh is so coarse that the sag passes the second share.
_FAINTEST_ERROR = 1e-4
_VISIBLE_SAG = 0.02

_LONGEST = 180  # Times the selection: the full turn of an arc of 2°.


@dataclass(frozen=True, eq=False)
class Fit:
    """A surface in the input's own space, with how well and where it fits."""

    extent: Extent
    footprint: Footprint
    deviation: Deviation
    facing: int  # 1 if the source's faces look along the surface's normal, and -1 if against it.
    faintest: float  # The least error that deserves a full color.
    arc: float | None  # The angle that the selection covers, on a round shape.
    free_rms: float | None = None  # The inliers' RMS error without the constraints, if any.
    runner_up: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, patch: Patch, outcome: Outcome, placement: Similarity) -> "Fit":
        """Carry an outcome from its normalized space to the patch's, and measure it there."""
        winner, runner_up = outcome.choice.winner, outcome.choice.runner_up
        found, searched = (
            outcome.solution.surface.moved(placement),
            outcome.finding.solution.surface,
        )
        distances = found.distance(patch.points)
        if searched is outcome.solution.surface:
            gaps = np.abs(distances) / placement.scale
        else:  # Constraints and direct methods have no say in which vertices belong.
            gaps = np.abs(searched.distance(placement.inverse()(patch.points)))
        counted = np.ones(len(gaps), bool) if patch.weights is None else patch.weights > 0
        inliers = gaps <= outcome.finding.cutoff

        sag = min(40 * winner.sag, _VISIBLE_SAG) if winner.is_exact else 0.0
        fit = cls._over(
            found, patch, Deviation(distances, inliers), inliers & counted, winner.is_exact
        )
        free = outcome.free and outcome.free.moved(placement)
        return replace(
            fit,
            faintest=placement.scale * max(_FAINTEST_ERROR, 30 * winner.probe.floor, sag),
            free_rms=rms(free.distance(patch.points[inliers])) if free else None,
            runner_up=runner_up.name if runner_up else None,
            warnings=tuple(doubts(outcome, float(inliers[counted].mean()), fit.arc)),
        )

    @classmethod
    def measuring(cls, surface: Surface, patch: Patch) -> "Fit":
        """A surface that was found some other way, over a patch that lies on it."""
        deviation = Deviation.of_all(surface.distance(patch.points))
        fit = cls._over(surface, patch, deviation, deviation.inliers, is_exact=False)
        sag = 40 * face_sag(surface, patch, 2000)
        is_coarse = sag > 100 * deviation.inlier_rms
        return replace(
            fit, faintest=max(fit.faintest, is_coarse * min(sag, _VISIBLE_SAG * patch.size))
        )

    @classmethod
    def _over(
        cls, found: Surface, patch: Patch, deviation: Deviation, fitted: Mask, is_exact: bool
    ) -> "Fit":
        footprint = Footprint.of(patch, found, fitted, is_exact)
        surface = found.settled(footprint.on.points)
        facing = facing_of(surface, patch, fitted)
        if isinstance(surface, Plane):  # It has no inside, so its normal can follow the source.
            surface, facing = surface.reversed() if facing < 0 else surface, 1
            sign = np.sign(surface.pose.axis @ found.pose.axis)
            deviation = replace(deviation, distances=sign * deviation.distances)
        extent = Extent.covering(surface, footprint.on.points, footprint.on.spacing)
        arc = surface.covered_arc(footprint.on.points, extent.spans[0])
        return cls(extent, footprint, deviation, facing, _FAINTEST_ERROR * patch.size, arc)

    @property
    def surface(self) -> Surface:
        return self.extent.surface

    def record(self) -> Record:
        """The fit as plain values."""
        optional = {"arc": self.arc, "free_rms": self.free_rms, "runner_up": self.runner_up}
        known = {key: value for key, value in optional.items() if value is not None}
        return self.deviation.record(self.surface.record() | known | {"warnings": [*self.warnings]})


def build(fit: Fit, look: Look) -> Result:
    extent, side = _extent(fit, look), fit.facing
    if look.caps and any(span.closed for span in extent.spans):
        # A solid faces outward even where it fills a hole, or a boolean would take its inverse.
        mesh, side = Grid.over(extent, look.segments, look.rings).capped(), 1
    else:
        grid = Grid.over(extent, look.segments, look.rings)
        mesh = grid.slab(side) if look.caps else grid.sheet()

    errors, covered = np.zeros(len(mesh.vertices)), np.zeros(len(mesh.vertices), bool)
    sheet = slice(mesh.on_surface)
    errors[sheet], covered[sheet] = fit.footprint.errors_at(fit.surface, mesh.vertices[sheet])
    record = fit.record() | color_scale(fit.deviation, fit.faintest, look.color_range)
    pose = pose_near(fit.surface.pose, mesh.vertices)
    return Result(mesh, pose, errors, covered, record, fit.surface.distance).facing(look.side(side))


def _extent(fit: Fit, look: Look) -> Extent:
    """As asked for, except that a nearly flat selection is not carried all the way round."""
    extent, layer = fit.extent, fit.footprint.on
    if (look.full or look.caps or look.margin) and (
        closable := fit.surface.closable()
    ) is not fit.surface:
        extent = Extent.covering(closable, layer.points, layer.spacing)
    extent = (extent.full() if look.full else extent).widened(look.margin)
    (u, v), (whole_u, whole_v) = extent.spans, extent.surface.spans
    if look.caps and whole_u.closed:  # Round the tube of a torus, or the axis of any other shape.
        extent = Extent(extent.surface, (u, whole_v) if whole_v.closed else (whole_u, v))
    plain = fit.extent.widened(look.margin)
    return plain if max(extent.side_lengths()) > _LONGEST * max(plain.side_lengths()) else extent
