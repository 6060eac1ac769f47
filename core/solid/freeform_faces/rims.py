"""Bending all of a solid's sheets onto their edges."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Floats, Indices, arc_lengths, dot, length, unit
from ...base.budget import Budget
from ...base.progress import Work
from ...part.curves import Line, Spline
from ...part.faults import Defect, Fault
from ...part.model import Edge, Face, Part
from ...splines import spline as splines
from ...splines.basis import Basis
from ...surfaces.bspline_surface import BSplineSurface
from .bending import Targets, bent_onto

_ACCURACY = 1e-4  # Of the size. A sheet this near all of its edges is finished.
_MAX_BENDS, _MAX_CONTROLS = 8, 4000  # Work limits.
_CONTROL_COST = 0.06  # In a budget's units, to bend and to mesh a sheet.
_STEP = 2e-3  # Of the size, between the points of a rim.
_MIN_POINTS, _MAX_POINTS = 20, 600  # On one edge.
_HALFWAY_COSINE = np.cos(np.radians(25))  # Sheets that fold by more have a crease between them.
_SAME_RIM = 8  # Decimals. Between tries, a rim that has not changed differs by less.


@dataclass(eq=False)
class SheetBender:
    """Keeps each bent sheet for the next try, in which most rims are the same."""

    tolerance: float  # How far an edge may lie from its sheet.
    budget: Budget = field(default_factory=Budget)
    _bends: dict[Hashable, tuple[Floats, BSplineSurface, Floats]] = field(default_factory=dict)

    def bent(self, solid: Part) -> Work[tuple[Part, list[Fault]]]:
        """The solid with its sheets bent, and the faults of those that miss their edges."""
        faces, misses, worst = dict(solid.faces), [], solid.tolerance
        for index, face in solid.faces.items():
            if isinstance(sheet := face.surface, BSplineSurface) and face.loops:
                yield index / len(faces)
                key = sheet, *(_key_of(solid, solid.edges[edge]) for edge, _ in face.coedges())
                if key not in self._bends:
                    rim, guesses, ends = self._rim_of(solid, face, sheet)
                    self._bends[key] = rim.points, *_bent(sheet, rim, guesses, ends)
                    self.budget.spend(_CONTROL_COST * self._bends[key][1].spline.c[..., 0].size)
                points, surface, errors = self._bends[key]
                faces[index], worst = replace(face, surface=surface), max(worst, errors.max())
                if errors.max() > self.tolerance:
                    misses.append(Fault(Defect.APART, index, points[errors > self.tolerance]))
        return replace(solid, faces=faces, tolerance=float(worst)), misses

    def _rim_of(
        self, solid: Part, face: Face, sheet: BSplineSurface
    ) -> tuple[Targets, Floats, Indices]:
        """The points along a face's edges, their parameters, and where each edge ends."""
        edges = [index for index, _ in face.coedges()]
        paths = [_points_along(solid, solid.edges[index]) for index in edges]
        rim, normals = np.vstack(paths), []
        feet = sheet.foot_points(rim)
        all_ours = np.split(face.side * feet.normals, ends := np.cumsum([*map(len, paths)]))
        for index, path, ours in zip(edges, paths, all_ours, strict=False):
            other = next((own for own in solid.faces_along(index) if own is not face), None)
            theirs = other.normals(path) if other else np.zeros_like(path)
            if other and isinstance(other.surface, BSplineSurface):  # They meet halfway.
                theirs = unit(ours + theirs) * (dot(ours, theirs) > _HALFWAY_COSINE)[:, None]
            normals.append(theirs * (dot(ours, theirs) > 0)[:, None])
        return Targets(rim, np.full(len(rim), _ACCURACY), np.vstack(normals)), feet.parameters, ends


def _key_of(solid: Part, edge: Edge) -> Hashable:
    curve = None if isinstance(edge.curve, Line) else edge.curve  # A line is made anew each time.
    return solid.points[edge.vertices].round(_SAME_RIM).tobytes(), curve


def _bent(
    sheet: BSplineSurface, rim: Targets, guesses: Floats, ends: Indices
) -> tuple[BSplineSurface, Floats]:
    """The bent sheet, and the distance of each of the rim's points from it."""

    def may_refine(bends: int, basis: Basis) -> bool:
        return bends < _MAX_BENDS and basis.size < _MAX_CONTROLS

    # Every other point is held back at first, to show any swing between the others.
    spline = splines.Spline.of(sheet.spline)
    for rows in slice(None, None, 2), slice(None):
        spline = bent_onto(spline, rim[rows], guesses[rows], may_refine)[0]
        bent = BSplineSurface.of(spline.function, False, False)
        # A reader finds each point's foot afresh, and may end on another fold.
        if (feet := bent.feet_along(rim.points)).unsigned_distances.max() < 2 * _ACCURACY:
            break
    # Where the feet leap from one fold to another, the way between them leaves the edge.
    middles = bent.spline((feet.parameters[1:] + feet.parameters[:-1]) / 2)
    leaps = length(middles - rim.points[1:]) - length(np.diff(rim.points, axis=0))
    leaps[ends[:-1] - 1] = 0
    return bent, np.maximum(feet.unsigned_distances, np.r_[0, leaps])


def _points_along(solid: Part, edge: Edge) -> Floats:
    span = arc_lengths(edge.points_at(solid.points, np.linspace(0, 1, _MIN_POINTS)))[-1]
    count = int(np.clip(max(span / _STEP, 6 * len(edge.vertices)), _MIN_POINTS, _MAX_POINTS))
    count += (1 - count) % (len(edge.vertices) - 1)  # A polyline's own vertices are among them.
    parameters = np.linspace(0, 1, count)
    if isinstance(edge.curve, Spline):  # It may swing where its knots crowd.
        knots = np.unique(edge.curve.knots)
        between = knots[:-1] + np.diff(knots) * np.array([[0.2], [0.5], [0.8]])
        parameters = np.union1d(parameters, between)
    return edge.points_at(solid.points, parameters)
