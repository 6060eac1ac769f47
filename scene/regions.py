"""The regions that Segment stores on an object."""

from dataclasses import dataclass

import bpy
import numpy as np

from ..core.base.anchors import motion_since, pick_anchors
from ..core.base.arrays import Floats, Indices, Mask, thinned
from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.records import (
    DamagedRecordError,
    NewerRecordError,
    Record,
    read_array,
    require_version,
)
from ..core.results.colors import region_colors
from ..core.segmentation.corrections import valid_cells
from ..core.segmentation.fits.fixed_sizes import fixed_sizes, region_surface
from ..core.segmentation.scan.hierarchy import DEFAULT_DETAIL
from ..core.segmentation.segmentation import Segmentation
from .attributes import (
    by_corner,
    has_faces,
    read_attribute,
    read_edges,
    read_positions,
    read_sharp_edges,
    write_attribute,
)
from .color_attributes import REGION_COLORS, assign_color_roles
from .mesh_data import polygons_of, triangles_of
from .records import (
    CORRECTED,
    REGION_LABELS,
    REGIONS_KEY,
    read_number,
    region_records,
    stored_regions,
)
from .whole_mesh import WholeMesh

_MAX_ANCHOR_CANDIDATES = 20_000  # A work limit. So many vertices span a part as all of them do.
_MIN_SHARP_ANGLE = np.radians(12)  # A gentler crease looks better shaded smooth.


@dataclass(frozen=True, eq=False)
class Choices:
    """What the artist decided about some regions."""

    corrected: Mask  # By cell.
    detail: float = DEFAULT_DETAIL

    @classmethod
    def none(cls, whole: WholeMesh, detail: float = DEFAULT_DETAIL) -> "Choices":
        return cls(np.zeros(len(whole.polygons), bool), detail)

    @classmethod
    def stored(cls, whole: WholeMesh, regions: Segmentation) -> "Choices":
        """Those of the object's regions, which have to be current."""
        # Earlier releases marked no corrections, but only a correction fixes a size.
        corrected = np.array([*(bool(fixed_sizes(own)) for own in regions.surfaces), False])
        corrected = corrected[regions.labels]
        marks = whole.stored_marks
        if marks is not None and marks.shape == (whole.polygon_count,):
            corrected |= marks[whole.polygons] > 0
        detail = read_number(stored_regions(whole.obj)[0], "detail")
        return cls(corrected, DEFAULT_DETAIL if detail is None else min(max(detail, 0), 1))


def read_labels(whole: WholeMesh) -> Indices:
    """The region of each face, or of each point if there are no faces. -1 is no region."""
    obj, labels = whole.obj, whole.stored_labels
    if labels is None or not whole.has_labels:
        raise FitError(
            f"'{obj.name}' has lost its regions. Use Clear Regions, and run Segment again"
        )
    return np.where((labels >= 0) & (labels < len(stored_regions(obj))), labels, -1)


def read_regions(whole: WholeMesh) -> tuple[Segmentation, bool]:
    """The stored regions where the object now is, and whether they are all still valid.

    Faces that an edit has moved off their region's surface are left unassigned.
    """
    obj, records = whole.obj, region_records(whole.obj)
    try:
        require_version(records or [{}])
        surfaces = [region_surface(record) for record in records]
        errors = np.array([read_array(record, "max") for record in records])
        motions = _motions(whole, records[0])
    except NewerRecordError:
        raise FitError(
            f"The regions of '{obj.name}' are from a newer Surface Fit. "
            "Update the add-on, or use Clear Regions and run Segment again"
        ) from None
    except DamagedRecordError:
        raise FitError(
            f"The regions of '{obj.name}' were edited or damaged. "
            "Use Clear Regions, and run Segment again"
        ) from None
    # A face with a NaN corner has the region of its other triangles, and that is no edit.
    labels = np.where(valid_cells(whole.mesh), read_labels(whole)[whole.polygons], -1)
    candidates = [Segmentation.empty(whole.mesh)]
    for motion in motions:
        moved = Segmentation(whole.mesh, labels, [surface.moved(motion) for surface in surfaces])
        candidates.append(moved.without_moved_cells((motion.scale * errors).tolist()))
        if np.array_equal(candidates[-1].labels, labels):
            return candidates[-1], True
    return max(candidates, key=lambda candidate: np.sum(candidate.labels >= 0)), False


def _motions(whole: WholeMesh, record: Record) -> list[Similarity]:
    """The ways in which the regions may have moved since they were stored.

    One is the change in the object's matrix. The other is the motion of its vertices, which also
    covers a transform that was applied.
    """
    earlier = read_array(record, "matrix", 4, 4)
    transform = np.array(whole.obj.matrix_world) @ np.linalg.pinv(earlier)
    left, scales, right = np.linalg.svd(transform[:3, :3])
    of_object = (
        Similarity(float(scales.mean()), transform[:3, 3], left @ right) if scales.any() else None
    )
    return list(filter(None, [of_object, motion_since(record, whole.mesh.points)]))


def read_colored_cells(evaluated: bpy.types.Object) -> tuple[Floats, Floats]:
    """The corners (n, 3 or 1, 3) and region colors of an evaluated object's triangles or points."""
    data = evaluated.to_mesh() if evaluated.type == "MESH" else evaluated.data
    try:
        positions, triangles = read_positions(data), triangles_of(data)
        cells = triangles if len(triangles) else np.arange(len(positions))[:, None]
        owners = polygons_of(data, len(cells)) if len(triangles) else cells[:, 0]
        labels = read_attribute(data, REGION_LABELS)
        hidden = read_attribute(data, ".hide_poly" if len(triangles) else ".hide_vert")
        if labels is None or labels.dtype.kind != "i" or len(labels) <= owners.max(initial=0):
            return np.empty((0, 3, 3)), np.empty((0, 4))
        if hidden is not None and evaluated.mode == "EDIT":
            cells, owners = cells[~hidden[owners]], owners[~hidden[owners]]
        count = len(stored_regions(evaluated.original))
        return positions[cells], region_colors(labels[owners].clip(-1, count))
    finally:
        if evaluated.type == "MESH":
            evaluated.to_mesh_clear()


def clear_regions(obj: bpy.types.Object) -> None:
    """Remove the records and the attributes, from every object that shares this one's mesh."""
    for user in bpy.data.objects:
        if user.data == obj.data and not user.library and REGIONS_KEY in user:
            del user[REGIONS_KEY]
    for name in (REGION_LABELS, REGION_COLORS, CORRECTED):
        if name in obj.data.attributes:
            obj.data.attributes.remove(obj.data.attributes[name])
    if obj.type == "MESH":
        assign_color_roles(obj.data)
    obj.data.update_tag()
    # In Edit Mode, undo saves objects' properties only after some data-block was made or removed.
    bpy.data.meshes.remove(bpy.data.meshes.new("Undo"))


def write_regions(
    whole: WholeMesh, segmentation: Segmentation, records: list[Record], choices: Choices
) -> None:
    """Store the labels, colors and corrections on the mesh, and the records on the object."""
    obj, data, labels = whole.obj, whole.obj.data, whole.by_polygon(segmentation.labels)
    colors = region_colors(labels)
    if has_faces(data):
        write_attribute(data, REGION_LABELS, "INT", "FACE", labels)
        write_attribute(data, REGION_COLORS, "FLOAT_COLOR", "CORNER", by_corner(data, colors))
    else:
        write_attribute(data, REGION_LABELS, "INT", "POINT", labels)
        write_attribute(data, REGION_COLORS, "FLOAT_COLOR", "POINT", colors)
    if choices.corrected.any():
        domain = "FACE" if has_faces(data) else "POINT"
        write_attribute(data, CORRECTED, "BOOLEAN", domain, whole.by_polygon(choices.corrected))
    elif CORRECTED in data.attributes:
        data.attributes.remove(data.attributes[CORRECTED])
    if obj.type == "MESH":
        assign_color_roles(data, REGION_COLORS)
    valid = np.flatnonzero(np.isfinite(segmentation.mesh.points.sum(axis=1)))
    valid = valid[thinned(len(valid), _MAX_ANCHOR_CANDIDATES)]
    anchors = valid[pick_anchors(segmentation.mesh.points[valid])]
    placement = {
        "matrix": np.array(obj.matrix_world, float).ravel().tolist(),
        "anchor_vertices": anchors.tolist(),
        "anchor_points": segmentation.mesh.points[anchors].ravel().tolist(),
    }
    obj[REGIONS_KEY] = [record | placement | {"detail": choices.detail} for record in records]
    data.update_tag()


def write_face_sets(whole: WholeMesh, segmentation: Segmentation) -> None:
    # Faces in no region (-1) go into set 1, which is the one without a color.
    labels = whole.by_polygon(segmentation.labels) + 2
    write_attribute(whole.obj.data, ".sculpt_face_set", "INT", "FACE", labels)


def mark_sharp_edges(whole: WholeMesh, segmentation: Segmentation) -> None:
    """Mark the edges at which two regions meet at an angle as sharp."""
    mesh = whole.obj.data
    edges = read_edges(mesh)
    sharp = read_sharp_edges(mesh) | segmentation.graph.are_creases(edges, _MIN_SHARP_ANGLE)
    write_attribute(mesh, "sharp_edge", "BOOLEAN", "EDGE", sharp)
    mesh.update()
