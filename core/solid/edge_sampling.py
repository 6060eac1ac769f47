"""Where a mesh has its vertices along each edge. Both faces of an edge use the same ones."""

import itertools
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np

from ..base.arrays import Floats, Indices, length, unit
from ..base.progress import PAUSE, Work, collected
from ..part.curves import Conic, Curve, Line, Spline
from ..part.model import Face, FaceSurface, Loop, Part
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.sweeps import Extrusion
from .charts import TURN, Chart
from .face_grids import fineness, profile_turns, turns_along

Surfaces = tuple[FaceSurface, ...]

_DENSE = np.linspace(0, 1, 513)  # Where a curve is measured: twice for each of the most segments.
_ROUNDING = 0.02  # Of a step. A quarter circle is not given a step more for its rounding.
_MIN_STEP = 0.25  # Of a step. A column this near an edge's end is left out.
_MAX_STEP = 1.3  # Of a step. Between columns, an edge may turn by this much without a vertex.
_CHART_STEP = np.radians(40)  # Fine enough to unroll a loop.


def ring_faces(solid: Part) -> Work[set[Face]]:
    """The faces that go all the way around."""
    closed = [face for face in solid.faces.values() if face.surface.spans[0].closed]
    return {chart.face for chart in (yield from charts_of(solid, closed)) if chart.wraps[0]}


def face_steps(solid: Part, rings: Collection[Face], step: float) -> dict[Face, float]:
    """The angle between the columns of each face. It is `step` unless the face is very shallow."""
    curves = [own.curve for own in solid.edges.values() if isinstance(own.curve, Conic | Spline)]
    points = np.vstack([solid.points, *(curve.points_at(_DENSE[::64]) for curve in curves)])
    size = float(length(np.ptp(points, axis=0))) if len(points) else np.inf
    return {
        face: step if face in rings else step / fineness(face.surface, size)
        for face in solid.faces.values()
    }


def edge_parameters(
    solid: Part, rings: Collection[Face], steps: Mapping[Face, float]
) -> Work[dict[int, Floats]]:
    """For each edge, the parameters of its inner vertices, for the finer of its faces' steps.

    A face that goes all the way around has its columns at whole steps, so coaxial circles are in
    step. Any other edge is divided evenly, as a bevel is.
    """
    parameters = {}
    for index, edge in solid.edges.items():
        yield PAUSE
        faces = solid.faces_along(index)
        step = min(steps[face] for face in faces)
        closed = tuple(face.surface for face in faces if face in rings)
        parameters[index] = _parameters(edge.curve, _surfaces_along(solid, index), closed, step)
    return parameters


def sample_edges(
    solid: Part, parameters: Mapping[int, Floats]
) -> tuple[Floats, dict[int, Indices]]:
    """The solid's points and the added ones, and the vertices along each edge."""
    points, chains, count = [solid.points], {}, len(solid.points)
    for index, inner in parameters.items():
        chains[index] = (edge := solid.edges[index]).vertices
        if edge.curve and len(inner):
            points.append(edge.curve.points_at(inner))
            chains[index] = np.r_[edge.vertices[0], count + np.arange(len(inner)), edge.vertices[1]]
            count += len(inner)
    return np.vstack(points), chains


def loop_vertices(loop: Loop, chains: Mapping[int, Indices]) -> Indices:
    return np.concatenate([chains[edge][:-1] if way else chains[edge][:0:-1] for edge, way in loop])


def charts_of(solid: Part, faces: Collection[Face]) -> Work[list[Chart]]:
    """The charts of some faces, with just enough points to show how their loops run."""
    curves = {edge: solid.edges[edge].curve for face in faces for edge, _ in face.coedges()}
    parameters = yield from collected(
        (index, _parameters(curve, _rigid_along(solid, index), (), _CHART_STEP, least=2))
        for index, curve in curves.items()
    )
    points, chains = sample_edges(solid, dict(parameters))
    charts = (
        Chart.of(face, points, [loop_vertices(loop, chains) for loop in face.loops])
        for face in faces
    )
    return (yield from collected(charts))


def step_count(angle: float, step: float) -> int:
    return max(int(np.ceil(angle / step - _ROUNDING)), 1)


def _surfaces_along(solid: Part, edge: int) -> Surfaces:
    return tuple(face.surface for face in solid.faces_along(edge))


def _rigid_along(solid: Part, edge: int) -> Surfaces:
    surfaces = _surfaces_along(solid, edge)
    return tuple(own for own in surfaces if not isinstance(own, BSplineSurface))


def _parameters(
    curve: Curve | None, surfaces: Surfaces, rings: Surfaces, step: float, least: int = 1
) -> Floats:
    has_sheet = any(isinstance(surface, BSplineSurface) for surface in surfaces)
    if curve is None or (isinstance(curve, Line) and not has_sheet):
        return np.empty(0)
    return _curve_parameters(curve, surfaces, rings, step, least)


@lru_cache(16_384)
def _curve_parameters(
    curve: Curve, surfaces: Surfaces, rings: Surfaces, step: float, least: int
) -> Floats:
    sheets = [surface for surface in surfaces if isinstance(surface, BSplineSurface)]
    if isinstance(curve, Conic) and curve.is_circle and not (sheets or rings):
        count = max(step_count(curve.angles[1] - curve.angles[0], step), least)
        return np.arange(1, count) / count
    points = curve.points_at(_DENSE)
    turns = _turns(curve, points, surfaces) / step
    for sheet in sheets:  # The edge gets a vertex wherever the sheet's mesh has a line.
        moves = np.interp(_DENSE, *turns_along(sheet, curve)) / step
        turns = np.r_[0, np.cumsum(np.maximum(np.diff(turns), np.diff(moves)))]
    columns = max((_columns(ring, points, step) for ring in rings), key=len, default=np.empty(0))
    stops = np.interp(columns, _DENSE, turns)
    stops = np.r_[0, stops[(stops > _MIN_STEP) & (stops < turns[-1] - _MIN_STEP)], turns[-1]]
    longest = _MAX_STEP if len(stops) > 2 else 1.0
    pieces = [
        np.linspace(start, end, max(step_count(end - start, longest), least), endpoint=False)
        for start, end in itertools.pairwise(stops)
    ]
    return np.interp(np.concatenate(pieces)[1:], turns, _DENSE)


def _turns(curve: Curve, points: Floats, surfaces: Surfaces) -> Floats:
    """How far the curve, or its faces' normals if that is more, has turned up to each point."""
    if isinstance(curve, Conic) and curve.is_circle:
        return _DENSE * (curve.angles[1] - curve.angles[0])
    others = (surface for surface in surfaces if not isinstance(surface, BSplineSurface))
    fields = [unit(np.gradient(points, axis=0)), *(surface.normal(points) for surface in others)]
    steps = np.max([length(np.diff(field, axis=0)) for field in fields], axis=0)
    return np.r_[0, np.cumsum(steps)] + 1e-9 * _DENSE


def _columns(surface: FaceSurface, points: Floats, step: float) -> Floats:
    """The parameters at which a curve crosses the columns of a face that goes all around."""
    angles = surface.coordinates(points)[0]
    if isinstance(surface, Extrusion):  # Its columns go by how far its profile has turned.
        parameters, turns = profile_turns(surface.profile)
        angles = np.interp(angles, parameters, TURN * turns / turns[-1])
        step = TURN / step_count(turns[-1], step)
    angles = np.unwrap(angles) / step
    if np.ptp(angles) < _MIN_STEP:
        return np.empty(0)
    before = np.flatnonzero(np.diff(np.floor(angles)))
    levels = np.floor(np.maximum(angles[before], angles[before + 1]))
    shares = (levels - angles[before]) / (angles[before + 1] - angles[before])
    return (before + shares) * _DENSE[1]
