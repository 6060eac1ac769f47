"""A finished fit."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Mask, dot, rms, thinned
from ..base.pose import Similarity
from ..base.records import RECORD_VERSION, Record
from ..mesh.triangle_mesh import Patch
from ..results.deviation import Deviation
from ..results.footprint import Footprint
from ..surfaces.extent import Extent
from ..surfaces.plane import Plane
from ..surfaces.protocol import Surface
from .finishing import Outcome
from .warnings import doubts

# Full color needs an error of this much of the size, so that rounding stays pale. So does the sag
# of an exact mesh's faces, unless the mesh is so coarse that the sag passes the second share.
_FAINTEST_ERROR = 1e-4
_VISIBLE_SAG = 0.02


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
        deviation = Deviation(surface.distance(patch.points), np.ones(len(patch.points), bool))
        fit = cls._over(surface, patch, deviation, deviation.inliers, is_exact=False)
        centers = patch.facets(thinned(len(patch.triangles), 2000)).centers
        sag = 40 * rms(surface.distance(centers)) if len(centers) else 0.0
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
        """The fit as plain values. docs/scripting.md lists the fields."""
        optional = {"arc": self.arc, "free_rms": self.free_rms, "runner_up": self.runner_up}
        return {
            "version": RECORD_VERSION,
            "dimension": 2,
            **self.surface.record(),
            **self.deviation.record(),
            **{key: value for key, value in optional.items() if value is not None},
            "warnings": list(self.warnings),
        }


def facing_of(surface: Surface, patch: Patch, inliers: Mask) -> int:
    rows = thinned(len(patch.triangles), 2000)
    facets = patch.facets(rows[inliers[patch.triangles[rows]].all(axis=1)])
    agreement = facets.weights @ dot(facets.normals, surface.normal(facets.centers))
    return -1 if agreement < 0 else 1
