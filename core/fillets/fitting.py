"""Fit Fillet, from arrays to a finished fit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Mask, length
from ..base.errors import FitError
from ..base.progress import Work, run_to_end
from ..base.records import DamagedRecordError, Record, as_record
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation, facing_of
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.catalog import surface_from_record
from .neighborhood import FilletNeighborhood
from .recognition import RecognizedFillet, solve
from .request import FilletRequest

_POOR = 0.01  # RMS error beyond the noise, as a share of the width.
_UNEXPLAINED = 0.1
_KINKED = np.radians(3)


@dataclass(frozen=True, eq=False)
class FilletFit:
    solved: RecognizedFillet
    selection: TriangleMesh

    @cached_property
    def sheets(self) -> list[BSplineSurface]:
        return [one.sheet.moved(self.solved.neighborhood.placement) for one in self.solved.blends]

    @cached_property
    def facings(self) -> list[int]:
        """For each sheet: 1 if the source's faces look along its normal, and -1 if against it."""
        mesh = self.solved.neighborhood.mesh
        return [facing_of(one.sheet, mesh.select_faces(one.faces)) for one in self.solved.blends]

    def distance(self, points: Floats) -> Floats:
        """To the nearest stretch, positive on the side that the source faces."""
        boxes = [
            (sheet.spline.c.min(axis=(0, 1)), sheet.spline.c.max(axis=(0, 1)))
            for sheet in self.sheets
        ]
        distances = np.full(len(points), np.inf)
        for is_near in (True, False):  # The near ones first, so that the rest are seldom asked.
            for sheet, facing, (low, high) in zip(self.sheets, self.facings, boxes, strict=True):
                outside = length(np.maximum(np.maximum(low - points, points - high), 0))
                near = outside < 0.02 * length(high - low)
                rows = np.flatnonzero((near == is_near) & (outside < np.abs(distances)))
                own = facing * sheet.distance(points[rows])
                distances[rows] = np.where(
                    np.abs(own) < np.abs(distances[rows]), own, distances[rows]
                )
        return distances

    @cached_property
    def deviation(self) -> Deviation:
        distances = self.distance(self.selection.points)
        tolerance = self.solved.around.tolerance * self.solved.neighborhood.placement.scale
        usual = float(np.quantile(np.abs(distances), 0.4))
        return Deviation(distances, np.abs(distances) <= max(1.5 * tolerance, 8 * usual))

    @property
    def exactness(self) -> float:
        return self.solved.neighborhood.exactness * self.solved.neighborhood.placement.scale

    @property
    def radius(self) -> float:
        """The mean over the fillet's area. Corners count only if there is nothing else."""
        neighborhood, blends = self.solved.neighborhood, self.solved.blends
        blends = [one for one in blends if not one.is_corner] or blends
        areas = [neighborhood.mesh.facets.weights @ blend.faces for blend in blends]
        radii = [blend.radii.mean() for blend in blends]
        return neighborhood.placement.scale * float(np.average(radii, weights=areas))

    @property
    def likely_radius(self) -> float:
        """The radius; for a chamfer or a blend, that of the fillet with the same width."""
        blend = self.solved.blends[0]
        if blend.profile is None or blend.method in ("ROLLING_BALL", "VARIABLE"):
            return self.radius
        balls = blend.profile.follow(blend.spine)
        chord = float(np.median(length(balls.first - balls.second)))
        return self.solved.neighborhood.placement.scale * blend.width / chord

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._fit_warnings())

    def _fit_warnings(self) -> Iterator[str]:
        solved, areas = self.solved, self.solved.neighborhood.mesh.facets.weights
        share = areas @ solved.unexplained / (areas @ solved.around.chosen)
        if share > _UNEXPLAINED:
            yield f"{share:.0%} of the selection fits no fillet, and was left out"
        error = self.deviation.inlier_rms / solved.neighborhood.placement.scale
        if error > _POOR * solved.blends[0].width + solved.around.tolerance / 2:
            yield "The selection is a poor match. Try another method, or name the walls"
        kinks = [one.tangency() for one in solved.blends if one.method != "CHAMFER"]
        if max(kinks, default=0) > _KINKED:
            angle = np.degrees(max(kinks))
            yield f"The fillet is {angle:.0f}° off tangent to a wall. Name its walls"

    def record(self) -> Record:
        """The largest stretch stands for the whole, and `stretches` lists all if there are more."""
        neighborhood, blends = self.solved.neighborhood, self.solved.blends
        parts = [blend.record(neighborhood.placement) for blend in blends]
        shape = {
            "shape": "FILLET",
            **parts[0],
            "radius": self.radius,
            "tangency": max(part["tangency"] for part in parts),
            **({"stretches": parts} if len(parts) > 1 else {}),
        }
        return self.deviation.record(shape | {"warnings": [*self.warnings]})


def fit_fillet(
    points: ArrayLike,
    triangles: ArrayLike,
    selected: ArrayLike,
    *,
    method: str = "AUTO",
    walls: Sequence[Mapping[str, Any]] = (),
    truncation: str = "AUTO",
    exponent: float = 2.0,
    tangent_points: ArrayLike = (),
) -> FilletFit:
    """Fit the fillet that the `selected` triangles of a mesh roughly cover.

    docs/scripting.md explains the options. Raises `FitError`.
    """
    mesh, chosen = TriangleMesh.checked(points, triangles), np.asarray(selected)
    if chosen.dtype != bool or chosen.shape != (len(mesh.triangles),):
        raise FitError(f"'selected' must be {len(mesh.triangles)} booleans, one for each triangle")
    if not isinstance(walls, Iterable):
        raise FitError("'walls' must be a list of records")
    try:
        named = [surface_from_record(as_record(wall)) for wall in walls]
    except DamagedRecordError:
        raise FitError("Each wall must be the record of a primitive or a quadric") from None
    request = FilletRequest(
        method=method,
        walls=named,
        truncation=truncation,
        exponent=exponent,
        tangent_points=TriangleMesh.checked(tangent_points).finite().points,
    )
    return run_to_end(fit_selection(mesh, chosen, request))


def fit_selection(mesh: TriangleMesh, chosen: Mask, request: FilletRequest) -> Work[FilletFit]:
    neighborhood = FilletNeighborhood.around(mesh, chosen)
    solved = yield from solve(neighborhood, request.moved(neighborhood.placement.inverse()))
    return FilletFit(solved, mesh.select_faces(chosen).finite())
