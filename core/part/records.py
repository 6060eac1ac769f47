"""A part as plain values (docs/scripting.md).

Faces and edges refer to each other by their place in the record's lists. A record from before
parts had ids, convexities and relations gets them as it is read.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import Index, length
from ..base.pose import Pose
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
from ..surfaces.sweeps import SWEEPS
from .curves import curve_from_record
from .model import NO_FACE, Blend, Coedge, Convexity, Edge, Face, FaceSurface, Loop, Part, Relation
from .relations import KINDS, relations_of


def part_record(part: Part) -> Record:
    """The record of a part that is evaluated, and has its blends on."""
    ranks = {own: rank for ids in (part.edges, part.faces) for rank, own in enumerate(ids)}
    return {
        "vertices": part.points.ravel().tolist(),
        "edges": [_edge_record(edge) | {"id": index} for index, edge in part.edges.items()],
        "faces": [_face_record(face, ranks) | {"id": index} for index, face in part.faces.items()],
        "facets": part.facets.ravel().tolist(),
        "tolerance": float(part.tolerance),
        "relations": [
            {"kind": own.kind, "faces": [ranks[face] for face in own.faces]}
            for own in part.relations
        ],
    }


def _edge_record(edge: Edge) -> Record:
    shape = edge.curve.record() if edge.curve else {"curve": "POLYLINE"}
    return shape | {"vertices": edge.vertices.tolist(), "convexity": edge.convexity.value}


def _face_record(face: Face, ranks: Mapping[int, int]) -> Record:
    record: Record = {"shape": face.surface.name, **face.surface.record(), "side": face.side}
    if isinstance(face.surface, Primitive):
        record["origin"] = face.surface.pose.origin.tolist()
        record["axes"] = face.surface.pose.axes.ravel().tolist()
    record["loops"] = [
        {"edges": [ranks[edge] for edge, _ in loop], "forward": [int(way) for _, way in loop]}
        for loop in face.loops
    ]
    if blend := face.blend:
        record["blend"] = {
            "profile": "CHAMFER" if blend.is_chamfer else "ROUND",
            "radius": blend.radius,
            "setback": blend.setback,
            "mitered": int(blend.is_mitered),
            "supports": [ranks.get(support, NO_FACE) for support in blend.supports],
        }
    return record


def part_from_record(record: Mapping[str, Any]) -> Part:
    """The part that a record describes. Raises `DamagedRecordError`."""
    has_points, has_facets = (len(_items(record, key)) > 0 for key in ("vertices", "facets"))
    points = read_array(record, "vertices", -1, 3) if has_points else np.empty((0, 3))
    facets = read_indices(record, "facets", -1, 3) if has_facets else np.empty((0, 3), Index)
    face_items, edge_items = ([*map(as_record, _items(record, key))] for key in ("faces", "edges"))
    items = enumerate([*face_items, *edge_items])
    ids = [int(read_indices(item, "id")) if "id" in item else rank for rank, item in items]
    if len(set(ids)) < len(ids):
        raise DamagedRecordError("id")
    face_ids, edge_ids = ids[: len(face_items)], ids[len(face_items) :]
    edges = dict(zip(edge_ids, map(_read_edge, edge_items), strict=True))
    faces = [_read_face(item, face_ids, edge_ids, edges) for item in face_items]
    used = np.concatenate([facets.ravel(), *(edge.vertices for edge in edges.values())])
    if used.max(initial=-1) >= len(points) or not (faces or has_facets):
        raise DamagedRecordError("vertices")
    tolerance = float(read_positive(record, "tolerance"))
    part = Part(points, edges, dict(zip(face_ids, faces, strict=True)), facets, tolerance)
    if "relations" not in record:
        return _migrated(part)
    relations = [_read_relation(as_record(own), face_ids) for own in _items(record, "relations")]
    return replace(part, relations=relations)


def _migrated(part: Part) -> Part:
    edges = {n: replace(own, convexity=_convexity(part, n)) for n, own in part.edges.items()}
    return replace(part, edges=edges, relations=relations_of(part))


def _convexity(part: Part, index: int) -> Convexity:
    """How an edge's faces meet. Facets count as running on smoothly."""
    if NO_FACE not in part.sides[index]:
        return part.bend_of(index)
    is_on_facets = np.isin(part.edges[index].vertices, part.facets).all()
    return Convexity.SMOOTH if is_on_facets and not part.edges[index].curve else Convexity.OPEN


def _items(record: Mapping[str, Any], key: str) -> Sequence[Any]:
    if not isinstance(items := record.get(key), list):
        raise DamagedRecordError(key)
    return items


def _read_ids(record: Mapping[str, Any], key: str, ids: Sequence[int]) -> list[int]:
    """Read a field of places in a list, as the ids of what is there."""
    if (ranks := read_indices(record, key, -1)).max() >= len(ids):
        raise DamagedRecordError(key)
    return [ids[rank] for rank in ranks.tolist()]


def _read_edge(record: Mapping[str, Any]) -> Edge:
    curve = curve_from_record(record)
    if len(vertices := read_indices(record, "vertices", 2 if curve else -1)) < 2:
        raise DamagedRecordError("vertices")
    if "convexity" not in record:
        return Edge(vertices, curve)
    return Edge(vertices, curve, Convexity[read_name(record, "convexity", Convexity.__members__)])


def _read_face(
    record: Mapping[str, Any], face_ids: list[int], edge_ids: list[int], edges: Mapping[int, Edge]
) -> Face:
    if record.get("side") not in (1, -1):
        raise DamagedRecordError("side")
    loops = [_read_loop(as_record(loop), edge_ids, edges) for loop in _items(record, "loops")]
    blend = _read_blend(as_record(record["blend"]), face_ids) if "blend" in record else None
    return Face(_read_surface(record), int(record["side"]), loops, blend)


def _read_blend(record: Mapping[str, Any], face_ids: list[int]) -> Blend:
    ranks = _items(record, "supports")
    is_listed = all(isinstance(own, int) and NO_FACE <= own < len(face_ids) for own in ranks)
    if len(ranks) not in (0, 2) or not is_listed:
        raise DamagedRecordError("supports")
    supports = tuple(NO_FACE if rank == NO_FACE else face_ids[rank] for rank in ranks)
    is_chamfer = read_name(record, "profile", ("ROUND", "CHAMFER")) == "CHAMFER"
    radius, setback = float(read_positive(record, "radius")), float(read_array(record, "setback"))
    return Blend(radius, supports, is_chamfer, setback, bool(read_array(record, "mitered")))


def _read_relation(record: Mapping[str, Any], face_ids: list[int]) -> Relation:
    return Relation(read_name(record, "kind", KINDS), tuple(_read_ids(record, "faces", face_ids)))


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


def _read_loop(record: Mapping[str, Any], edge_ids: list[int], edges: Mapping[int, Edge]) -> Loop:
    indices = _read_ids(record, "edges", edge_ids)
    loop = [*map(Coedge, indices, (read_indices(record, "forward", len(indices)) > 0).tolist())]
    ends = np.array([edges[edge].vertices[[0, -1] if way else [-1, 0]] for edge, way in loop])
    if not np.array_equal(ends[:, 0], np.roll(ends[:, 1], 1)):
        raise DamagedRecordError("loops")
    return loop
