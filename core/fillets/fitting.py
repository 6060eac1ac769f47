"""Fit Fillet, from arrays to a finished fit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, Mask, length, thinned
from ..base.errors import FitError
from ..base.progress import Work, run_to_end
from ..base.records import DamagedRecordError, Record, as_record
from ..mesh.triangle_mesh import TriangleMesh
from ..results.deviation import Deviation, facing_of
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.catalog import surface_from_record
from .neighborhood import FilletNeighborhood
from .recognition import RecognizedFillet, recognize_fillet
from .request import FilletRequest

_POOR_ERROR = 0.01  # Of the width. More RMS error than this beyond the noise draws a warning.
_POOR_SAG = 0.06  # The same with the faces. Two segments have 0.03, and a chamfer 0.1.
_MAX_MEASURED_FACES = 5000  # A work limit. Where there are more, they lie as the vertices do.
_POOR_UNEXPLAINED_SHARE = 0.1  # Of the selected area. Less is left out without a warning.
_POOR_TANGENCY = np.radians(3)  # A sharper kink at a wall suggests that the wall is wrong.
_NEAR_BOX = 0.02  # Of a bounding box's diagonal. Points this near a surface's box go first.


@dataclass(frozen=True, eq=False)
class FilletFit:
    """A recognized fillet, measured against the selection in the input's space."""

    recognized: RecognizedFillet
    selection: TriangleMesh

    @cached_property
    def surfaces(self) -> list[BSplineSurface]:
        placement = self.recognized.neighborhood.placement
        return [blend.surface.moved(placement) for blend in self.recognized.blends]

    @cached_property
    def facings(self) -> list[int]:
        """For each surface, 1 if the source's faces look along its normal and -1 if against it."""
        mesh, blends = self.recognized.neighborhood.mesh, self.recognized.blends
        return [facing_of(blend.surface, mesh.select_faces(blend.faces)) for blend in blends]

    def distance(self, points: Floats) -> Floats:
        """The distances to the nearest blend, positive on the side that the source faces."""
        distances = np.full(len(points), np.inf)
        # Once the near points have their distances, most far surfaces can be skipped.
        for is_near in (True, False):
            for surface, facing in zip(self.surfaces, self.facings, strict=True):
                low, high = surface.spline.c.min(axis=(0, 1)), surface.spline.c.max(axis=(0, 1))
                to_box = length(np.maximum(np.maximum(low - points, points - high), 0))
                near = to_box < _NEAR_BOX * length(high - low)
                indices = np.flatnonzero((near == is_near) & (to_box < np.abs(distances)))
                trial = facing * surface.distance(points[indices])
                is_nearer = np.abs(trial) < np.abs(distances[indices])
                distances[indices[is_nearer]] = trial[is_nearer]
        return distances

    @cached_property
    def deviation(self) -> Deviation:
        distances = self.distance(self.selection.points)
        tolerance = (
            self.recognized.pairing.region.tolerance * self.recognized.neighborhood.placement.scale
        )
        typical = float(np.quantile(np.abs(distances), 0.4))
        return Deviation(distances, np.abs(distances) <= max(1.5 * tolerance, 8 * typical))

    @cached_property
    def _with_faces(self) -> Deviation:
        """The deviation of the vertices and of the faces' centers. Only those show a chamfer."""
        vertices, selection = self.deviation, self.selection
        faces = thinned(len(selection.triangles), _MAX_MEASURED_FACES)
        distances = self.distance(selection.facets_at(faces).centers)
        inliers = vertices.inliers[selection.triangles[faces]].all(axis=1)
        return Deviation(np.r_[vertices.distances, distances], np.r_[vertices.inliers, inliers])

    @property
    def radius(self) -> float:
        """The mean radius by area. Corners count only if there is nothing else."""
        neighborhood, blends = self.recognized.neighborhood, self.recognized.blends
        blends = [blend for blend in blends if not blend.is_corner] or blends
        areas = [neighborhood.mesh.facets.weights @ blend.faces for blend in blends]
        radii = [blend.radii.mean() for blend in blends]
        return neighborhood.placement.scale * float(np.average(radii, weights=areas))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._fit_warnings())

    def _fit_warnings(self) -> Iterator[str]:
        solved, areas = self.recognized, self.recognized.neighborhood.mesh.facets.weights
        share = areas @ solved.unexplained / (areas @ solved.neighborhood.selected)
        if share > _POOR_UNEXPLAINED_SHARE:
            yield f"{share:.0%} of the selection fits no fillet, and was left out"
        errors = np.array([self.deviation.inlier_rms, self._with_faces.inlier_rms])
        allowed = np.array([_POOR_ERROR, _POOR_SAG]) * solved.blends[0].width
        scale, noise = solved.neighborhood.placement.scale, solved.pairing.region.tolerance / 2
        if (errors / scale > allowed + noise).any():
            yield "The selection is a poor match. Try another method, or name the walls"
        kinks = [blend.tangency() for blend in solved.blends if blend.method != "CHAMFER"]
        if max(kinks, default=0) > _POOR_TANGENCY:
            angle = np.degrees(max(kinks))
            yield f"The fillet is {angle:.0f}° off tangent to a wall. Name its walls"

    def record(self) -> Record:
        """The record of the largest blend. If there are several, `stretches` lists them all."""
        neighborhood, blends = self.recognized.neighborhood, self.recognized.blends
        parts = [blend.record(neighborhood.placement) for blend in blends]
        shape = {
            "shape": "FILLET",
            **parts[0],
            "radius": self.radius,
            "tangency": max(part["tangency"] for part in parts),
        }
        if len(parts) > 1:
            shape["stretches"] = parts
        record = self.deviation.record(shape | {"warnings": [*self.warnings]})
        with_faces = self._with_faces.record({})
        return record | {
            name: with_faces[name] for name in ("rms", "max", "inlier_rms", "inlier_max")
        }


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
    """Fit the fillet on the chosen triangles of a checked mesh, in steps that yield progress."""
    neighborhood = yield from FilletNeighborhood.around(mesh, chosen)
    request = request.moved(neighborhood.placement.inverse())
    solved = yield from recognize_fillet(neighborhood, request)
    return FilletFit(solved, mesh.select_faces(chosen).finite())
