"""Putting each corner of the sharp part where its faces meet.

Sharing out cannot see an edge that is shorter than the band's triangles. It gives one corner for
both of its ends, which is split. Or it joins the other two walls instead, and that edge collapses.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ...base.arrays import Floats, Index, arc_lengths, length
from ...base.progress import PAUSE, Work, collected
from ...part.corner_splits import shortest_split
from ...part.faults import Defect, Fault, FaultError
from ...part.meeting import misfits
from ...part.model import NO_FACE, Coedge, FaceSurface
from ...part.topology import Draft
from ...surfaces.intersection import Offset, intersect
from .curves import MeshCurve
from .traced_part import TracedPart
from .traces import Trace, min_crease_angle

# Lengths are in widths of the band.
_MIN_EDGE = 0.03  # A shorter edge is a corner at which more than three faces meet.
_MAX_MISFIT = 0.03  # Of a corner from its walls. A modeler's faces are no flatter.
_TOUCH_MISFIT = 0.003  # The same where walls touch, which a modeler's bevel only nearly does.
_MAX_REACH = 8.0  # From the band to a corner. The tip of a cone of 15° lies this far out.
_MIN_SURE_TRACE = 2.0  # The band's triangles decide which way a shorter trace runs.
_STEPS = 16  # Of Gauss-Newton. Each goes one width at most.
_CUTOFFS = 1 - np.cos(np.radians([1, 6]))  # Walls at less of an angle count as one: exact, scanned.


def with_corners_met(traced: TracedPart) -> Work[TracedPart]:
    """The part with each corner in the band on all of its faces. Raises `FaultError`."""
    traced = yield from _placed(traced)
    if torn := [corner for corner, around in traced.corners.items() if not around]:
        raise FaultError([traced.fault_at(corner, Defect.TORN) for corner in torn])
    lost = {edge: traced.courses[edge].lost for edge in traced.part.edges}
    if faults := [Fault(Defect.APART, edge, own) for edge, own in lost.items() if len(own)]:
        raise FaultError(faults)
    return (yield from _split(traced))


def _placed(traced: TracedPart) -> Work[TracedPart]:
    """The part with its corners on their faces, and without the edges that then have no length."""
    waiting: Collection[int] = traced.corners
    while True:
        points = traced.part.points.copy()
        for corner in waiting:
            yield PAUSE
            if around := traced.corners.get(corner):
                points[corner] = _nearest_point(traced, around)
        traced = replace(traced, part=replace(traced.part, points=points))
        if not (shrunk := (yield from _shrunk_edges(traced))):
            return traced
        waiting = {corner for edge in shrunk for corner in _ends(traced, edge)}
        draft = Draft(traced.part)
        draft.collapse_edges(shrunk)
        traced = replace(traced, part=draft.finished())


def _split(traced: TracedPart) -> Work[TracedPart]:
    """The part with an edge in each corner that misses its faces."""
    draft, traces, faults = Draft(traced.part), dict[int, Trace](), []
    measures = partial(_common_point, traced), partial(_heading, traced)
    min_sine = np.sin(min_crease_angle(traced.region))
    for corner, around in traced.corners.items():
        yield PAUSE
        if _is_met(traced, around, traced.part.points[corner]):
            continue
        if split := shortest_split(traced.part, corner, *measures, min_sine):
            beside = split.around[0]
            trace = traced.traces[beside.edge].hidden_at(beside.start_index, split.ends)
            traces[draft.split_corner(*split)] = trace
        else:
            faults.append(traced.fault_at(corner, Defect.NO_CORNER))
    if faults:
        raise FaultError(faults)
    return (yield from replace(traced, part=draft.finished()).with_courses(traces))


def _surfaces(traced: TracedPart, coedges: Sequence[Coedge]) -> list[FaceSurface]:
    faces = {face for edge, _ in coedges for face in traced.part.sides[edge]} - {NO_FACE}
    return [traced.part.faces[face].surface for face in sorted(faces)]


def _nearest_point(traced: TracedPart, coedges: Sequence[Coedge]) -> Floats:
    """The point that comes closest to the faces along some coedges of one corner."""
    old, width, region = traced.old_point(coedges), traced.width_at(coedges), traced.region
    if traced.is_held(coedges):
        return old

    def meet(offsets: Sequence[Offset], start: Floats) -> Floats:
        held = [(offset, np.zeros(1, Index)) for offset in offsets]
        cutoff = _CUTOFFS[int(region.spacing > 0)]
        return intersect(held, start[None], steps=_STEPS, cutoff=cutoff, longest=width)[0]

    surfaces, curves = _surfaces(traced, coedges), [traced.courses[n].curve for n, _ in coedges]
    walls = [surface.offset for surface in surfaces]
    if not (lines := [curve.barrier() for curve in curves if isinstance(curve, MeshCurve)]):
        return meet(walls, old)
    point = meet([*walls, *lines], old)
    # Walls that touch here leave only the lines to place it.
    slack = _TOUCH_MISFIT * width * (not region.spacing) + region.tolerance
    return point if misfits(point[None], surfaces)[0] < slack else meet(walls, point)


def _is_met(traced: TracedPart, coedges: Sequence[Coedge], point: Floats) -> bool:
    """Whether a point lies on the faces along those coedges, and near the band."""
    width, misfit = traced.width_at(coedges), misfits(point[None], _surfaces(traced, coedges))[0]
    is_near = length(point - traced.old_point(coedges)) < _MAX_REACH * width
    is_on = misfit < _MAX_MISFIT * width + traced.region.tolerance
    return traced.is_held(coedges) or bool(is_near and is_on)


def _common_point(traced: TracedPart, coedges: Sequence[Coedge]) -> Floats | None:
    point = _nearest_point(traced, coedges)
    return point if _is_met(traced, coedges, point) else None


def _heading(traced: TracedPart, coedges: Sequence[Coedge]) -> Floats:
    """The mean direction in which some coedges leave."""
    tangents = [traced.courses[own.edge].tangents[own.start_index] for own in coedges]
    return np.array([1 if own.is_forward else -1 for own in coedges]) @ tangents / len(coedges)


def _ends(traced: TracedPart, edge: int) -> list[int]:
    return [traced.part.start_of(Coedge(edge, way)) for way in (True, False)]


def _shrunk_edges(traced: TracedPart) -> Work[list[int]]:
    """The edges to collapse next: those with no length, or else those that have turned round."""
    edges = list(traced.part.edges)
    have_shrunk = yield from collected(_has_shrunk(traced, edge) for edge in edges)
    shrunk = list(compress(edges, have_shrunk))
    return [n for n in shrunk if _chord(traced, n) < _MIN_EDGE * traced.traces[n].width] or shrunk


def _chord(traced: TracedPart, edge: int) -> float:
    start, end = traced.part.points[_ends(traced, edge)]
    return float(length(end - start))


def _has_shrunk(traced: TracedPart, edge: int) -> bool:
    """Whether an edge's corners have come together, or passed each other."""
    trace, course, ends = traced.traces[edge], traced.courses[edge], _ends(traced, edge)
    can_move = all((own := traced.corners.get(end)) and not traced.is_held(own) for end in ends)
    is_sure = arc_lengths(trace.points)[-1] >= _MIN_SURE_TRACE * trace.width
    if not can_move or ends[0] == ends[1] or (is_sure and not trace.in_band.all()):
        return False
    if _chord(traced, edge) < _MIN_EDGE * trace.width + traced.region.spacing:
        return bool(np.ptp(trace.points, axis=0).max() < _MAX_REACH * trace.width)
    start, end = traced.part.points[ends, None]
    is_reversed = course.parameters_near_end(end, -1) < course.parameters_near_end(start, 0)
    return bool(is_reversed[0]) and not len(course.lost)
