"""The regions that Segment stores on an object."""

import bpy
import numpy as np

from ..core.arrays import Indices, dot
from ..core.catalog import surface_from_record
from ..core.errors import FitError
from ..core.fit import RECORD_VERSION
from ..core.pose import Similarity
from ..core.regions.segmentation import Segmentation
from ..core.regions.terrain import normals_by_label
from ..core.result.colors import region_colors
from ..core.surface import Record
from .attributes import read_all, read_attribute, read_corners, write_attribute
from .changing import by_corner, has_faces
from .marked import MarkedMesh
from .reading import own_data
from .records import REGIONS_KEY, region_records

_LABELS, _COLORS = "fit_region", "fit_region_color"
_CREASE = np.cos(np.radians(12))


def read_labels(obj: bpy.types.Object, count: int) -> Indices:
    """The region of each of the object's `count` faces or points."""
    with own_data(obj) as data:
        labels = read_attribute(data, _LABELS)
    if labels is None or labels.shape != (count,) or labels.dtype.kind != "i":
        raise FitError(f"'{obj.name}' has lost its regions. Run Segment again")
    return np.where((labels >= 0) & (labels < len(region_records(obj))), labels, -1)


def read_regions(marked: MarkedMesh) -> Segmentation:
    """Where they are now. Any that the mesh has left, as by an edit, is fitted again."""
    obj, records = marked.obj, region_records(marked.obj)
    if any(record.get("version") != RECORD_VERSION for record in records):
        raise FitError(
            f"The regions of '{obj.name}' are from a newer Surface Fit. "
            "Update the add-on, or run Segment again"
        )
    labels = read_labels(obj, marked.polygons.max(initial=-1) + 1)[marked.polygons]
    try:
        surfaces = [surface_from_record(one).moved(_motion(obj, one)) for one in records]
        errors = [float(record["rms"]) for record in records]
        if not all(np.isfinite([*one.pose.axis, *one.pose.origin]).all() for one in surfaces):
            raise ValueError
    except (ArithmeticError, IndexError, KeyError, TypeError, ValueError):
        raise FitError(f"The regions of '{obj.name}' were edited. Run Segment again") from None
    return Segmentation(marked.patch, labels, surfaces).checked(errors)


def _motion(obj: bpy.types.Object, record: Record) -> Similarity:
    """The nearest to the object's motion since it was segmented."""
    change = np.array(obj.matrix_world) @ np.linalg.pinv(np.reshape(record["matrix"], (4, 4)))
    left, scales, right = np.linalg.svd(change[:3, :3])
    return Similarity(float(scales.mean()), change[:3, 3], left @ right)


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
    matrix = np.array(obj.matrix_world, float).ravel().tolist()
    obj[REGIONS_KEY] = [record | {"matrix": matrix} for record in records]
    data.update_tag()


def write_face_sets(marked: MarkedMesh, found: Segmentation) -> None:
    labels = marked.by_polygon(found.labels) + 2  # The first set is the one without a color.
    write_attribute(marked.obj.data, ".sculpt_face_set", "INT", "FACE", labels)


def mark_sharp_edges(marked: MarkedMesh, found: Segmentation) -> None:
    """Where two regions meet at an angle."""
    mesh = marked.obj.data
    labels = by_corner(mesh, marked.by_polygon(found.labels))
    order = np.argsort(labels, kind="stable")
    edges, sides = (
        read_corners(mesh, "edge")[order],
        np.full((2, len(mesh.edges)), -1),
    )
    sides[0, edges], sides[1, edges[::-1]] = labels[order], labels[order][::-1]
    rows = np.flatnonzero((sides[0] != sides[1]) & (sides[1] >= 0))
    middles = found.patch.points[read_all(mesh.edges, "vertices", np.int32, 2)[rows]].mean(axis=1)
    normals = [
        normals_by_label(found.surfaces, side[rows], np.nan_to_num(middles)) for side in sides
    ]
    sharp = read_attribute(mesh, "sharp_edge")
    sharp = np.zeros(len(mesh.edges), bool) if sharp is None else sharp
    sharp[rows[np.abs(dot(*normals)) < _CREASE]] = True
    write_attribute(mesh, "sharp_edge", "BOOLEAN", "EDGE", sharp)
