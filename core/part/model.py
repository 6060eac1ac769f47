"""The boundary representation: faces on surfaces, edges on curves, and the facets that remain."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Floats, Index, Indices, length
from ..base.pose import Pose, Similarity
from ..base.records import (
    DamagedRecordError,
    Record,
    as_record,
    read_array,
    read_axes,
    read_indices,
    read_name,
    read_positive,
)
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.catalog import PRIMITIVES
from ..surfaces.cone import Cone
from ..surfaces.primitive import Primitive
from ..surfaces.sweeps import SWEEPS, Sweep
from .curves import Curve, curve_from_record

FaceSurface = Primitive | Sweep | BSplineSurface
Loop = Sequence[tuple[int, bool]]  # Edges end to end, each with whether it is followed forward.

_OUTLINE = np.linspace(0, 1, 9)  # So many points show about how far a curve reaches.


@dataclass(frozen=True, eq=False)
class Edge:
    """A curve between two vertices, which may be the same, or else a polyline through several."""

    vertices: Indices
    curve: Curve | None

    def points_at(self, points: Floats, parameters: Floats) -> Floats:
        """Points along the edge, given the solid's. Each segment of a polyline counts alike."""
        if self.curve:
            return self.curve.points_at(parameters)
        knots, corners = np.linspace(0, 1, len(self.vertices)), points[self.vertices]
        return np.column_stack([np.interp(parameters, knots, values) for values in corners.T])

    def record(self) -> Record:
        shape = self.curve.record() if self.curve else {"curve": "POLYLINE"}
        return shape | {"vertices": self.vertices.tolist()}


@dataclass(frozen=True, eq=False)
class Face:
    """A part of a surface. Seen from outside the solid, it lies to the left of its loops."""

    surface: FaceSurface
    side: int  # 1 if the surface's normal points out of the solid, or else -1.
    loops: Sequence[Loop]

    def edge_uses(self) -> Iterator[tuple[int, bool]]:
        return (use for loop in self.loops for use in loop)

    def record(self) -> Record:
        loops = [
            {"edges": [edge for edge, _ in loop], "forward": [int(way) for _, way in loop]}
            for loop in self.loops
        ]
        shape = {"shape": self.surface.name, **self.surface.record()}
        if isinstance(self.surface, Primitive):
            shape["origin"] = self.surface.pose.origin.tolist()
            shape["axes"] = self.surface.pose.axes.ravel().tolist()
        return shape | {"side": self.side, "loops": loops}

    def moved(self, motion: Similarity, way: int) -> "Face":
        """The transformed face. `way` is -1 for a mirror, which turns a sheet's normal over."""
        side = self.side * (way if isinstance(self.surface, BSplineSurface) else 1)
        loops = [[(edge, ahead == (way > 0)) for edge, ahead in loop[::way]] for loop in self.loops]
        return Face(self.surface.moved(motion), side, loops)


@dataclass(frozen=True, eq=False)
class Solid:
    """One or more shells, closed or open. Facets meet the faces along polylines."""

    points: Floats
    edges: Sequence[Edge]
    faces: Sequence[Face]
    facets: Indices  # (m, 3)
    tolerance: float  # How far an edge or a vertex may be from its faces.

    @cached_property
    def edge_faces(self) -> list[list[Face]]:
        """The one or two faces along each edge."""
        beside: list[list[Face]] = [[] for _ in self.edges]
        for face in self.faces:
            for edge, _ in face.edge_uses():
                beside[edge].append(face)
        return beside

    @cached_property
    def size(self) -> float:
        """The diagonal of the box around its edges, and around the faces that have none."""
        points = [self.points]
        points += [edge.curve.points_at(_OUTLINE) for edge in self.edges if edge.curve]
        for surface in (face.surface for face in self.faces if not face.loops):
            u, v = (span.low + span.width * _OUTLINE for span in surface.spans)
            points.append(surface.points_at(u.repeat(len(v)), np.tile(v, len(u))))
        return float(length(np.ptp(np.vstack(points), axis=0)))

    def moved(self, motion: Similarity) -> "Solid":
        """The transformed solid. After a mirror, its loops and facets are turned to face out."""
        way = int(np.sign(np.linalg.det(motion.rotation)))
        edges = [
            replace(edge, curve=edge.curve and edge.curve.moved(motion)) for edge in self.edges
        ]
        faces = [face.moved(motion, way) for face in self.faces]
        tolerance = motion.scale * self.tolerance
        return Solid(motion(self.points), edges, faces, self.facets[:, ::way], tolerance)

    def record(self) -> Record:
        return {
            "vertices": self.points.ravel().tolist(),
            "edges": [edge.record() for edge in self.edges],
            "faces": [face.record() for face in self.faces],
            "facets": self.facets.ravel().tolist(),
            "tolerance": self.tolerance,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Solid":
        """The solid that a record describes. Raises `DamagedRecordError`."""
        has_points, has_facets = (len(_items(record, key)) > 0 for key in ("vertices", "facets"))
        points = read_array(record, "vertices", -1, 3) if has_points else np.empty((0, 3))
        facets = read_indices(record, "facets", -1, 3) if has_facets else np.empty((0, 3), Index)
        edges = [_read_edge(as_record(edge)) for edge in _items(record, "edges")]
        faces = [_read_face(as_record(face), edges) for face in _items(record, "faces")]
        used = np.concatenate([facets.ravel(), *(edge.vertices for edge in edges)])
        if used.max(initial=-1) >= len(points) or not (faces or has_facets):
            raise DamagedRecordError("vertices")
        return cls(points, edges, faces, facets, float(read_positive(record, "tolerance")))


def _items(record: Mapping[str, Any], key: str) -> Sequence[Any]:
    if not isinstance(items := record.get(key), list):
        raise DamagedRecordError(key)
    return items


def _read_edge(record: Mapping[str, Any]) -> Edge:
    curve = curve_from_record(record)
    if len(vertices := read_indices(record, "vertices", 2 if curve else -1)) < 2:
        raise DamagedRecordError("vertices")
    return Edge(vertices, curve)


def _read_face(record: Mapping[str, Any], edges: Sequence[Edge]) -> Face:
    if record.get("side") not in (1, -1):
        raise DamagedRecordError("side")
    loops = [_read_loop(as_record(loop), edges) for loop in _items(record, "loops")]
    return Face(_read_surface(record), int(record["side"]), loops)


def _read_surface(record: Mapping[str, Any]) -> FaceSurface:
    if record.get("shape") == BSplineSurface.name:
        return BSplineSurface.from_record(record)
    if "profile" in record:
        return SWEEPS[read_name(record, "shape", SWEEPS)].from_record(record)
    surface = PRIMITIVES[read_name(record, "shape", PRIMITIVES)].from_record(record)
    pose = Pose(read_array(record, "origin", 3), read_axes(record, "axes", 3))
    if isinstance(surface, Cone):  # Its record gives the apex, and its chart starts elsewhere.
        radius = length(pose.origin - surface.pose.origin) * np.tan(surface.half_angle)
        surface = replace(surface, radius=float(radius))
    return replace(surface, pose=pose)


def _read_loop(record: Mapping[str, Any], edges: Sequence[Edge]) -> Loop:
    indices = read_indices(record, "edges", -1)
    if indices.max() >= len(edges):
        raise DamagedRecordError("edges")
    is_forward = read_indices(record, "forward", len(indices)) > 0
    loop = list(zip(indices.tolist(), is_forward.tolist(), strict=True))
    ends = np.array([edges[edge].vertices[[0, -1] if way else [-1, 0]] for edge, way in loop])
    if not np.array_equal(ends[:, 0], np.roll(ends[:, 1], 1)):
        raise DamagedRecordError("loops")
    return loop
