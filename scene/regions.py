"""The regions that Segment stores on an object."""

from collections.abc import Iterator

import bpy
import numpy as np

from ..core.anchors import motion_of, pick_anchors
from ..core.arrays import Indices, dot
from ..core.catalog import surface_from_record
from ..core.errors import FitError
from ..core.pose import Similarity
from ..core.regions.segmentation import Segmentation
from ..core.regions.terrain import normals_by_label
from ..core.result.colors import region_colors
from ..core.stored import doubting, require_version
from ..core.surface import Record
from .attributes import read_all, read_attribute, read_corners, read_positions, write_attribute
from .changing import by_corner, has_faces
from .marked import MarkedMesh
from .reading import own_data
from .records import REGIONS_KEY, region_records, stored_regions

_LABELS, _COLORS = "fit_region", "fit_region_color"
_CREASE = np.cos(np.radians(12))


def read_labels(obj: bpy.types.Object) -> Indices:
    """The region of each of the object's faces, or points if it has none."""
    with own_data(obj) as data:
        labels = read_attribute(data, _LABELS)
        count = len(data.polygons if has_faces(data) else read_positions(data))
    if labels is None or labels.shape != (count,) or labels.dtype.kind != "i":
        raise FitError(f"'{obj.name}' has lost its regions. Run Segment again")
    return np.where((labels >= 0) & (labels < len(stored_regions(obj))), labels, -1)


def read_regions(marked: MarkedMesh) -> tuple[Segmentation, bool]:
    """Where they are now, less the faces that an edit took off them; and whether all are left."""
    obj, records = marked.obj, region_records(marked.obj)
    labels = read_labels(obj)[marked.polygons]
    newer = f"The regions of '{obj.name}' are from a newer Surface Fit"
    require_version(records, f"{newer}. Update the add-on, or run Segment again")
    with doubting(records, f"The regions of '{obj.name}' were edited. Run Segment again"):
        options = []
        for motion in _motions(marked, records[0]):
            surfaces = [surface_from_record(record).moved(motion) for record in records]
            errors = [motion.scale * float(record["max"]) for record in records]
            options.append(Segmentation(marked.patch, labels, surfaces).checked(errors))
            if np.array_equal(options[-1].labels, labels):
                return options[-1], True
        return max(options, key=lambda found: np.sum(found.labels >= 0)), False


def _motions(marked: MarkedMesh, record: Record) -> Iterator[Similarity]:
    """That of the object since it was segmented, or of its vertices if that was applied."""
    then = np.reshape(record["matrix"], (4, 4))
    change = np.array(marked.obj.matrix_world) @ np.linalg.pinv(then)
    left, scales, right = np.linalg.svd(change[:3, :3])
    if scales.any():
        yield Similarity(float(scales.mean()), change[:3, 3], left @ right)
    if max(record["anchor_vertices"]) < len(marked.patch.points):
        now = marked.patch.points[record["anchor_vertices"]]
        yield from filter(None, [motion_of(np.reshape(record["anchor_points"], (-1, 3)), now)])


def write_regions(marked: MarkedMesh, found: Segmentation, records: list[Record]) -> None:
    obj, data, labels = marked.obj, marked.obj.data, marked.by_polygon(found.labels)
    colors = region_colors(labels)
    if has_faces(data):
        write_attribute(data, _LABELS, "INT", "FACE", labels)
        write_attribute(data, _COLORS, "FLOAT_COLOR", "CORNER", by_corner(data, colors))
    else:
        write_attribute(data, _LABELS, "INT", "POINT", labels)
        write_attribute(data, _COLORS, "FLOAT_COLOR", "POINT", colors)
    if obj.type == "MESH":
        data.color_attributes.active_color_name = _COLORS
    valid = np.flatnonzero(np.isfinite(found.patch.points.sum(axis=1)))
    anchors = valid[pick_anchors(found.patch.points[valid])]
    place = {
        "matrix": np.array(obj.matrix_world, float).ravel().tolist(),
        "anchor_vertices": anchors.tolist(),
        "anchor_points": found.patch.points[anchors].ravel().tolist(),
    }
    obj[REGIONS_KEY] = [record | place for record in records]
    data.update_tag()


def write_face_sets(marked: MarkedMesh, found: Segmentation) -> None:
    labels = marked.by_polygon(found.labels) + 2  # The first set is the one without a color.
    write_attribute(marked.obj.data, ".sculpt_face_set", "INT", "FACE", labels)


def mark_sharp_edges(marked: MarkedMesh, found: Segmentation) -> None:
    """Where two regions meet at an angle."""
    mesh = marked.obj.data
    labels = by_corner(mesh, marked.by_polygon(found.labels))
    order = np.argsort(labels, kind="stable")
    edges, sides = read_corners(mesh, "edge")[order], np.full((2, len(mesh.edges)), -1)
    sides[0, edges], sides[1, edges[::-1]] = labels[order], labels[order][::-1]
    rows = np.flatnonzero((sides[0] != sides[1]) & (sides[1] >= 0))
    middles = found.patch.points[read_all(mesh.edges, "vertices", np.int32, 2)[rows]].mean(axis=1)
    is_valid = np.isfinite(middles).all(axis=1)
    rows, middles = rows[is_valid], middles[is_valid]
    normals = [normals_by_label(found.surfaces, side[rows], middles) for side in sides]
    sharp = read_attribute(mesh, "sharp_edge")
    sharp = np.zeros(len(mesh.edges), bool) if sharp is None else sharp
    sharp[rows[np.abs(dot(*normals)) < _CREASE]] = True
    write_attribute(mesh, "sharp_edge", "BOOLEAN", "EDGE", sharp)
