"""Making corners and edges from the surfaces and the topology. It needs no mesh.

Only the edges that have a guide are made, and only the corners at which all edges have one. The
guide picks among the intersections. Lengths are shares of the part's size, which has to be about 1.
"""

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.arrays import Floats, Indices, Mask, arc_lengths, length, mask_of
from ..base.progress import PAUSE, Work
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.surface_table import offsets_by_label
from .curves import Conic, Curve, Line
from .edge_fitting import fit_edge, fit_outline, without_reversals
from .facets import split_facets, subdivide_on_sheet, subdivide_polyline
from .faults import Defect, Fault
from .meeting import Constraint, Contact, meet, misfits, rigid_ones
from .model import NO_FACE, Convexity, Edge, Part
from .sheet_edges import fit_sheet_edge
from .straight_edges import straight_edges

MAX_TOLERANCE = 2.5e-4  # An edge that is farther from its faces would show as a crack.
MIN_TOLERANCE = 1e-7  # About what single precision resolves.
MIN_EDGE = 1e-6  # A shorter edge is a corner at which four faces meet.

_OUTLINE_TOLERANCE = 2e-5  # Exporters keep vertices this near their edges.
_LOOSE_REACHES = 3.0  # A guide shows only roughly where faces touch, and so where corners are.
_MAX_LEVERAGE = 4.0  # A move over the error that it mends. Faces that cross at 15° need less.
_MAX_DETOUR = 1.5  # Of its chord. The ends of a longer path say nothing of the way that it runs.
_SAME_PATH = 8  # Decimals. Between two readings, a path on the same surfaces differs by less.


@dataclass(frozen=True, eq=False)
class Course:
    """How an edge runs."""

    curve: Curve | None
    error: float
    added: Mapping[int, Floats]  # For a polyline, the further points on each step of its path.


KnownCourses = dict[Hashable, Course | Fault]  # What came of each path on the same surfaces before.


@dataclass(frozen=True, eq=False)
class Guidance:
    """How far the guides can be trusted. The defaults are for those of a changed part."""

    is_exact: bool = False  # Whether they lie on the contact lines and on the sheets already.
    shortest: float = MIN_EDGE  # An edge that comes out shorter has vanished.
    reaches: Mapping[int, float] = field(default_factory=dict)  # How far a face's edges may move.
    known: KnownCourses = field(default_factory=dict)


def evaluate(part: Part, guidance: Guidance | None = None) -> Work[tuple[Part, list[Fault]]]:
    """The part with its loose edges made, and the faults of those that stay loose."""
    evaluator = _Evaluator(part, guidance or Guidance())
    edges, faults = dict(part.edges), []
    for index, face in part.faces.items():
        if any(part.start_of(loop[0]) != part.start_of(loop[-1].twin) for loop in face.loops):
            faults.append(Fault(Defect.UNBOUNDED, index))
    paths = yield from evaluator.paths()
    for index, error in straight_edges(part, paths, evaluator.guidance.shortest).items():
        line, ends = Line(paths.pop(index)[[0, -1]]), edges[index].vertices[[0, -1]]
        edges[index] = replace(edges[index], vertices=ends, curve=line, guide=None)
        evaluator.tolerance = max(evaluator.tolerance, error)
    for index, path in paths.items():
        yield PAUSE
        if isinstance(made := evaluator.edge(index, path), Fault):
            faults.append(made)
        else:
            edges[index] = made
    points = np.vstack([evaluator.points, *evaluator.added])
    points, facets = split_facets(points, part.facets, evaluator.splits)
    made_part = replace(part, points=points, edges=edges, facets=facets)
    return replace(made_part, tolerance=evaluator.tolerance), faults


class _Evaluator:
    def __init__(self, part: Part, guidance: Guidance) -> None:
        self.part, self.guidance = part, guidance
        self.guides = {n: edge.guide for n, edge in part.edges.items() if edge.guide is not None}
        self.points, self.tolerance = part.points.copy(), max(part.tolerance, MIN_TOLERANCE)
        self.added = list[Floats]()  # Further points, numbered after the part's.
        self.splits = dict[tuple[int, int], Indices]()  # The points added on a facet's side.

    def paths(self) -> Work[dict[int, Floats]]:
        """Move the corners and the guides onto their surfaces."""
        part, guides = self.part, self.guides
        if not guides:
            return {}
        bounds = np.cumsum([0, *map(len, guides.values())])
        corners = np.unique([part.edges[index].vertices[[0, -1]] for index in guides])
        is_free = np.array(
            [all(n in guides for n, _ in part.corners[own]) for own in corners.tolist()]
        )
        starts, is_moving = part.points[corners], np.r_[np.ones(bounds[-1], bool), is_free]
        rows, held = {}, []
        for index, span in zip(guides, itertools.pairwise(bounds), strict=True):
            own = rows[index] = np.arange(*span)
            own[[0, -1]] = bounds[-1] + corners.searchsorted(part.edges[index].vertices[[0, -1]])
            constraints = self._constraints(index)
            wanted = rigid_ones(constraints) if self.guidance.is_exact else constraints
            held.append((wanted, own[is_moving[own]]))
        given = np.vstack([*guides.values(), starts])
        moved = yield from meet(given, held)
        if self.guidance.is_exact:
            moved = np.where(self._are_settled(given, moved, rows)[:, None], given, moved)
        self.points[corners] = moved[bounds[-1] :]
        return {index: moved[own] for index, own in rows.items()}

    def _are_settled(self, given: Floats, moved: Floats, rows: Mapping[int, Indices]) -> Mask:
        """The points of exact guides that lie near enough to their faces, and had better stay.

        Those are the ones that facets hold, and the ones that would slide far to gain little.
        """
        part, counts = self.part, [*map(len, rows.values())]
        labels = {index: label for label, index in enumerate(part.faces)}
        surfaces = [face.surface for face in part.faces.values()]
        is_rigid = np.array([*(not isinstance(own, BSplineSurface) for own in surfaces), False])
        sides = np.array([[labels.get(face, -1) for face in part.sides[index]] for index in rows])
        slots, errors = np.concatenate([*rows.values()]), np.zeros(len(given))
        for own in sides.repeat(counts, axis=0).T:
            rigid = np.where(is_rigid[own], own, -1)
            distances = offsets_by_label(surfaces, rigid, given[slots])[0]
            np.maximum.at(errors, slots, np.abs(distances))
        is_held = mask_of(slots[np.repeat([*map(part.is_beside_facets, rows)], counts)], len(given))
        slides = length(moved - given) > np.maximum(_MAX_LEVERAGE * errors, _OUTLINE_TOLERANCE)
        return (is_held & (errors < MAX_TOLERANCE / 2)) | (slides & (errors < _OUTLINE_TOLERANCE))

    def edge(self, index: int, path: Floats) -> Edge | Fault:
        edge, known = self.part.edges[index], self.guidance.known
        kind = *(face.surface for face in self.part.faces_along(index)), edge.convexity
        key = *kind, self.part.is_ring(index), (path.round(_SAME_PATH) + 0.0).tobytes()
        if key not in known:
            fault = self._fault_of_length(index, path) or self._fault_of_fit(index, path)
            known[key] = fault or self._course(index, path)
        if isinstance(course := known[key], Fault):
            return replace(course, element=index)
        self.tolerance = max(self.tolerance, course.error)
        if course.curve is None:
            return self._polyline(edge, path, course.added)
        if self.part.is_ring(index):
            self.points[edge.vertices[0]] = course.curve.points_at(np.zeros(1))[0]
        return replace(edge, vertices=edge.vertices[[0, -1]], curve=course.curve, guide=None)

    def _course(self, index: int, path: Floats) -> Course | Fault:
        """An edge's curve. Beside facets, it gets points where a chord would leave its face."""
        constraints, guide = self._constraints(index), self.guides[index]
        is_open = self.part.edges[index].convexity is Convexity.OPEN
        curve: Curve | None = None
        error = float(misfits(path[[0, -1]], rigid_ones(constraints)).max())
        if self._has_two_faces(index) or (is_open and self._has_sheet(index)):
            fit = fit_sheet_edge if self._has_sheet(index) else fit_edge
            # Where a sheet only touches its neighbor, it would pull an exact path astray.
            holding = (self.guidance.is_exact and rigid_ones(constraints)) or constraints
            curve, miss = fit(without_reversals(path), holding)
            if (error := max(error, miss)) > MAX_TOLERANCE:
                return Fault(Defect.APART, index, guide)
        elif is_open:
            curve = fit_outline(path, constraints, _OUTLINE_TOLERANCE)
        if self.part.is_ring(index) and isinstance(curve, Conic):  # It starts where the charts do.
            curve = replace(curve, angles=np.array([0, 2 * np.pi]))
        if curve:
            return Course(curve, error, {})
        if self._has_sheet(index):
            return Course(None, error, subdivide_on_sheet(path, constraints, MAX_TOLERANCE / 2))
        added, sags = subdivide_polyline(path, constraints, MAX_TOLERANCE / 2)
        if (is_off := sags > MAX_TOLERANCE).any():
            return Fault(Defect.APART, index, guide[np.r_[is_off, False] | np.r_[False, is_off]])
        return Course(None, max(error, float(sags.max())), added)

    def _has_two_faces(self, index: int) -> bool:
        return NO_FACE not in self.part.sides[index]

    def _has_sheet(self, index: int) -> bool:
        return any(isinstance(own.surface, BSplineSurface) for own in self.part.faces_along(index))

    def _is_smooth(self, index: int) -> bool:
        return self.part.edges[index].convexity is Convexity.SMOOTH and self._has_two_faces(index)

    def _constraints(self, index: int) -> list[Constraint]:
        surfaces = [face.surface for face in self.part.faces_along(index)]
        if self._is_smooth(index) and not (self.guidance.is_exact or self._has_sheet(index)):
            return [*surfaces, Contact(*surfaces)]
        return [*surfaces]

    def _reach(self, index: int) -> float:
        reaches = self.guidance.reaches
        return max(reaches.get(face, np.inf) for face in self.part.sides[index] if face != NO_FACE)

    def _fault_of_length(self, index: int, path: Floats) -> Fault | None:
        """The fault of an edge that has all but vanished, or has come to run backward."""
        guide = self.guides[index]
        before, after = guide[-1] - guide[0], path[-1] - path[0]
        if not self._has_two_faces(index) or length(before) > self._reach(index):
            return None
        span, is_closed = arc_lengths(without_reversals(path))[-1], self.part.edges[index].is_closed
        is_flat = all(face.surface.name == "PLANE" for face in self.part.faces_along(index))
        is_kept = is_closed or (is_flat and self.guidance.is_exact)  # However short it is.
        if span < (MIN_EDGE if is_kept else self.guidance.shortest):
            return Fault(Defect.VANISHED, index, guide)
        is_short = span < min(_MAX_DETOUR * length(after), self._reach(index))
        return Fault(Defect.REVERSED, index, guide) if is_short and after @ before < 0 else None

    def _fault_of_fit(self, index: int, path: Floats) -> Fault | None:
        """The fault of a path that is off its surfaces, or that had to move too far."""
        guide, reaches = self.guides[index], np.full(len(path), self._reach(index))
        if self._is_smooth(index):
            reaches *= _LOOSE_REACHES
        elif not self.part.is_ring(index):
            reaches[[0, -1]] *= _LOOSE_REACHES
        is_off = misfits(path, rigid_ones(self._constraints(index))) > MAX_TOLERANCE
        is_off |= length(path - guide) > reaches
        if not is_off.any():
            return None
        return Fault(Defect.APART if is_off[1:-1].any() else Defect.NO_CORNER, index, guide[is_off])

    def _polyline(self, edge: Edge, path: Floats, pieces: Mapping[int, Floats]) -> Edge:
        chain = edge.vertices
        if len(chain) != len(path):  # An open edge that had a curve has no inner vertices.
            chain = np.r_[chain[0], self._add(path[1:-1]), chain[-1]]
        else:
            self.points[chain] = path
        added = [self._add(points) for points in pieces.values()]
        for step, own in zip(pieces, added, strict=True):
            start, end = chain[step : step + 2].tolist()
            self.splits[start, end], self.splits[end, start] = own, own[::-1]
        after = np.repeat(np.array([*pieces], chain.dtype) + 1, [*map(len, added)])
        return replace(
            edge, vertices=np.insert(chain, after, np.concatenate([chain[:0], *added])), guide=None
        )

    def _add(self, points: Floats) -> Indices:
        first = len(self.points) + len(self.added)
        self.added.extend(points)
        return first + np.arange(len(points))
