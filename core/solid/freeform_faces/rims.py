"""Bending all of a solid's sheets onto their edges."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Floats, arc_lengths, dot, unit
from ...base.progress import Work
from ...part.curves import Spline
from ...part.faults import Defect, Fault
from ...part.model import Edge, Face, Part
from ...surfaces.bspline_surface import BSplineSurface
from .bending import Rim, bent_onto

_STEP = 1.5e-3  # Of the size, between the points of a rim.
_MIN_POINTS, _MAX_POINTS = 12, 600  # On one edge.
_HALFWAY_COSINE = np.cos(np.radians(25))  # Sheets that fold by more have a crease between them.
_SAME_RIM = 8  # Decimals. Between tries, a rim that has not changed differs by less.


@dataclass(eq=False)
class SheetBender:
    """Keeps each bent sheet for the next try, in which most rims are the same."""

    tolerance: float  # How far an edge may lie from its sheet.
    _known: dict[object, tuple[Floats, BSplineSurface, Floats]] = field(default_factory=dict)

    def bent(self, solid: Part) -> Work[tuple[Part, list[Fault]]]:
        """The solid with its sheets bent, and the faults of those that miss their edges."""
        faces, misses, worst = dict(solid.faces), [], solid.tolerance
        for index, face in solid.faces.items():
            if isinstance(sheet := face.surface, BSplineSurface) and face.loops:
                yield index / len(faces)
                edges = [solid.edges[edge] for edge, _ in face.coedges()]
                ends = solid.points[np.concatenate([edge.vertices for edge in edges])]
                key = sheet, ends.round(_SAME_RIM).tobytes(), *(edge.curve for edge in edges)
                if key not in self._known:
                    rim = _rim_of(solid, face)
                    surface, errors = bent_onto(sheet, rim)
                    # A reader finds each point's foot afresh, and may end on another fold.
                    errors = np.maximum(errors, np.abs(surface.distance(rim.points)))
                    self._known[key] = rim.points, surface, errors
                points, surface, errors = self._known[key]
                faces[index], worst = replace(face, surface=surface), max(worst, errors.max())
                if errors.max() > self.tolerance:
                    misses.append(Fault(Defect.APART, index, points[errors > self.tolerance]))
        return replace(solid, faces=faces, tolerance=float(worst)), misses


def _rim_of(solid: Part, face: Face) -> Rim:
    points, normals = [], []
    for index, _ in face.coedges():
        points.append(own := _points_along(solid, solid.edges[index]))
        others = [other for other in solid.faces_along(index) if other is not face]
        theirs = others[0].side * others[0].surface.normal(own) if others else np.zeros_like(own)
        ours = face.side * face.surface.normal(own)
        if others and isinstance(others[0].surface, BSplineSurface):  # They meet halfway.
            theirs = np.where(dot(ours, theirs)[:, None] > _HALFWAY_COSINE, unit(ours + theirs), 0)
        normals.append(theirs * (dot(ours, theirs) > 0)[:, None])
    return Rim(np.vstack(points), np.vstack(normals))


def _points_along(solid: Part, edge: Edge) -> Floats:
    span = arc_lengths(edge.points_at(solid.points, np.linspace(0, 1, _MIN_POINTS)))[-1]
    count = int(np.clip(max(span / _STEP, 3 * len(edge.vertices)), _MIN_POINTS, _MAX_POINTS))
    count += (1 - count) % (len(edge.vertices) - 1)  # A polyline's own vertices are among them.
    parameters = np.linspace(0, 1, count)
    if isinstance(edge.curve, Spline):  # It may swing where its knots crowd.
        knots = np.unique(edge.curve.knots)
        between = knots[:-1] + np.diff(knots) * np.array([[0.2], [0.5], [0.8]])
        parameters = np.union1d(parameters, between)
    return edge.points_at(solid.points, parameters)
