"""Finding the rebuilt part that a source stands for, and noticing that the source has changed."""

from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Indices
from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.records import DamagedRecordError, Record, as_record, read_array
from ..core.base.stamps import motion_if_unedited, stamp_of
from ..core.mesh.triangle_mesh import TriangleMesh
from .records import LEFT_OUT, RECORD_KEY, SOURCE_CHECK, is_solid, read_number
from .shown_mesh import has_own_faces, read_shown
from .solids import part_motion
from .source_ties import parts_of
from .whole_mesh import WholeMesh

_SAME_PLACE = 1e-4  # Of the size. Objects that were moved together stay far nearer.


def source_fields(shown: WholeMesh, left_out: Indices) -> Record:
    """What a new part stores of its source, given the triangles of it that were left out."""
    serial = max(map(_serial, filter(is_solid, bpy.data.objects)), default=0) + 1
    mesh = shown.mesh.finite()
    fields: Record = {SOURCE_CHECK: stamp_of(mesh.points, len(mesh.triangles)) | {"serial": serial}}
    if len(left_out) and has_own_faces(shown.obj):
        fields[LEFT_OUT] = np.unique(shown.polygons[left_out]).tolist()
    return fields


def _stored_check(part: bpy.types.Object) -> dict[str, Any] | None:
    stored = part[RECORD_KEY].get(SOURCE_CHECK)
    return stored.to_dict() if hasattr(stored, "to_dict") else None


def _serial(part: bpy.types.Object) -> float:
    return read_number(_stored_check(part) or {}, "serial") or 0.0


def _source_motion(
    part: bpy.types.Object, source: bpy.types.Object, shown: TriangleMesh
) -> Similarity | None:
    """How the source has moved since the part was made, or None if it has changed."""
    try:
        check, shown = as_record(_stored_check(part)), shown.finite()
        is_mirrored = source.matrix_world.is_negative
        return motion_if_unedited(check, shown.points, len(shown.triangles), is_mirrored)
    except DamagedRecordError:
        return None


def is_outdated(part: bpy.types.Object, source: bpy.types.Object) -> bool:
    """Whether the source is known to have another shape than the part was made from."""
    if _stored_check(part) is None or not source.visible_get():
        return False
    return _source_motion(part, source, read_shown(source).mesh) is None


def current_part(
    scene: bpy.types.Scene, source: bpy.types.Object
) -> tuple[bpy.types.Object, list[str]]:
    """The latest part that was made from the source as it is now, and any warnings about it."""
    # Copies share their serial number, and the original comes first by name.
    parts = sorted(parts_of(scene, source), key=lambda part: (-_serial(part), part.name))
    shown = read_shown(source).mesh
    for part in parts:
        if (check := _stored_check(part)) and (motion := _source_motion(part, source, shown)):
            then = read_array(check, "anchor_points", -1, 3)
            own = part_motion(part)
            slack = _SAME_PLACE * shown.finite().size + 16 * shown.rounding
            if np.abs(own(then) - motion(then)).max() < slack:
                return part, []
            if _keeps_shape(motion, Similarity(1.0, np.zeros(3))) or _keeps_shape(motion, own):
                return part, [
                    f"'{part.name}' does not lie on '{source.name}', and was written as it stands"
                ]
    if older := [part for part in parts if _stored_check(part) is None]:
        return older[-1], [
            f"'{older[-1].name}' is from an earlier Surface Fit, which did not note its source's "
            f"shape. If '{source.name}' has changed since, rebuild it"
        ]
    raise FitError(
        f"'{source.name}' has changed since it was rebuilt. Run Rebuild Part on it again, "
        f"or select '{parts[0].name}' to write that as it is"
    )


def _keeps_shape(motion: Similarity, other: Similarity) -> bool:
    """Whether two motions differ only by a move and a turn."""
    is_same_hand = np.linalg.det(motion.rotation @ other.rotation) > 0
    return bool(is_same_hand and abs(motion.scale / other.scale - 1) < _SAME_PLACE)
