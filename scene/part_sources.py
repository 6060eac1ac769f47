"""Finding the rebuilt part that a source stands for, and noticing that the source has changed."""

from dataclasses import asdict, dataclass
from typing import Any

import bpy
import numpy as np

from ..core.base.arrays import Indices
from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.base.records import DamagedRecordError, Record, as_record, read_array
from ..core.base.stamps import motion_if_unedited, stamp_of
from ..core.mesh.triangle_mesh import TriangleMesh
from .records import LEFT_OUT, RECORD_KEY, SOURCE_CHECK, is_solid, read_number, typed_sizes
from .shown_mesh import has_own_faces, is_shown_as_stored, read_shown, unshown_warnings
from .solids import part_motion
from .source_ties import parts_of
from .whole_mesh import WholeMesh

_SAME = 1e-4  # Of the size. Objects that were moved together stay far nearer.
_MAX_MEASURED = 100_000  # Triangles. A work limit on the area and the volume.
_STILL = Similarity(1.0, np.zeros(3))


@dataclass(frozen=True)
class RebuildOptions:
    """The options of Rebuild Part. A part stores them, to be made again when it is corrected."""

    detail: float = 0.5
    segments: int = 32
    max_bulge: float = 1.5
    color_range: float = 0.0

    @classmethod
    def of(cls, part: bpy.types.Object) -> "RebuildOptions":
        """Those of a part, or the defaults if it has none that are usable."""
        check = _stored_check(part) or {}
        detail, segments, bulge, colors = (read_number(check, name) for name in asdict(cls()))
        if detail is None or segments is None or bulge is None or colors is None:
            return cls()
        is_usable = 0 <= detail <= 1 and 8 <= segments <= 256 and bulge > 0 and colors >= 0
        return cls(detail, int(segments), bulge, colors) if is_usable else cls()


def source_fields(shown: WholeMesh, left_out: Indices, options: RebuildOptions) -> Record:
    """What a new part stores of its source, given the triangles of it that were left out."""
    mesh = shown.mesh.finite()
    check = stamp_of(mesh.points, len(mesh.triangles)) | {
        "bulk": _bulk(mesh),
        "typed_sizes": typed_sizes(shown.obj),
        "serial": max(map(_serial, filter(is_solid, bpy.data.objects)), default=0) + 1,
    }
    fields: Record = {SOURCE_CHECK: check | asdict(options)}
    if len(left_out) and has_own_faces(shown.obj):
        fields[LEFT_OUT] = np.unique(shown.polygons[left_out]).tolist()
    return fields


def _bulk(mesh: TriangleMesh) -> list[float]:
    """The area and the volume at a mean radius of 1. They show an edit that moves no vertex."""
    facets, middle = mesh.facets_at(slice(_MAX_MEASURED)), mesh.points.mean(axis=0)
    radius = np.linalg.norm(mesh.points - middle, axis=1).mean()
    volume = facets.weights @ np.einsum("mx,mx->m", facets.normals, facets.centers - middle) / 3
    return [float(facets.weights.sum() / radius**2), float(abs(volume) / radius**3)]


def _stored_check(part: bpy.types.Object) -> dict[str, Any] | None:
    stored = part[RECORD_KEY].get(SOURCE_CHECK)
    return stored.to_dict() if hasattr(stored, "to_dict") else None


def _serial(part: bpy.types.Object) -> float:
    return read_number(_stored_check(part) or {}, "serial") or 0.0


@dataclass(frozen=True, eq=False)
class _Match:
    """A part whose source still has the shape that it was made from."""

    part: bpy.types.Object
    motion: Similarity  # Of the source, since then.
    is_in_place: bool  # Whether the part lies on the source.
    is_alike: bool  # Whether it has the source's size and hand.


def _match(part: bpy.types.Object, source: WholeMesh) -> _Match | None:
    mesh, is_mirrored = source.mesh.finite(), source.obj.matrix_world.is_negative
    try:
        check = as_record(_stored_check(part))
        motion = motion_if_unedited(check, mesh.points, len(mesh.triangles), is_mirrored)
        bulk, anchors = read_array(check, "bulk", 2), read_array(check, "anchor_points", -1, 3)
    except DamagedRecordError:
        return None
    if motion is None:
        return None
    slack = _SAME + 16 * mesh.rounding / mesh.size
    is_retyped = typed_sizes(source.obj) not in ([], check.get("typed_sizes"))
    if is_retyped or np.abs(bulk - _bulk(mesh)).max() > slack * bulk[0]:
        return None
    own = part_motion(part)
    is_in_place = np.abs(own(anchors) - motion(anchors)).max() < slack * mesh.size
    is_alike = _are_alike(motion, own)
    is_match = is_alike or _are_alike(motion, _STILL)
    return _Match(part, motion, is_in_place, is_alike) if is_match else None


def motion_onto_source(part: bpy.types.Object, source: WholeMesh) -> Similarity | None:
    """What would lay a part on its source again, or None if that has changed."""
    if not (match := _match(part, source)):
        return None
    back, on = part_motion(part).inverse(), match.motion
    return Similarity(on.scale * back.scale, on(back.shift), on.rotation @ back.rotation)


def note_typed_sizes(part: bpy.types.Object, source: bpy.types.Object) -> None:
    """Record that a part has the sizes that are now typed on its source."""
    part[RECORD_KEY][SOURCE_CHECK]["typed_sizes"] = typed_sizes(source)


def _are_alike(motion: Similarity, other: Similarity) -> bool:
    """Whether two motions differ only by a move and a turn."""
    is_same_hand = np.linalg.det(motion.rotation @ other.rotation) > 0
    return bool(is_same_hand and abs(motion.scale / other.scale - 1) < _SAME)


def is_outdated(part: bpy.types.Object, source: bpy.types.Object) -> bool:
    """Whether the source is known to have another shape or size than the part was made from.

    That is not known of a disabled object that only Blender's evaluation would give its shape.
    """
    is_evaluated = source.evaluated_get(bpy.context.evaluated_depsgraph_get()).is_evaluated
    is_plain = is_shown_as_stored(source)
    if _stored_check(part) is None or unshown_warnings(source) or not (is_evaluated or is_plain):
        return False
    try:
        shown = read_shown(source)
    except FitError:
        return True
    return _match(part, shown) is None


def current_part(
    scene: bpy.types.Scene, source: bpy.types.Object
) -> tuple[bpy.types.Object, list[str]]:
    """The latest part that was made from the source as it is now, and any warnings about it."""
    parts = sorted(parts_of(scene, source), key=lambda part: (-_serial(part), part.name))
    shown = read_shown(source)
    if matches := [match for part in parts if (match := _match(part, shown))]:
        # Copies share their serial number.
        best = max(matches, key=lambda own: (_serial(own.part), own.is_in_place, own.is_alike))
        state = "does not lie on" if best.is_alike else "has another size or hand than"
        warning = f"'{best.part.name}' {state} '{source.name}', and was written as it stands"
        return best.part, [] if best.is_in_place else [warning]
    if older := [part for part in parts if _stored_check(part) is None]:
        return older[-1], [
            f"'{older[-1].name}' is from an earlier Surface Fit, which did not note its source's "
            f"shape. If '{source.name}' has changed since, rebuild it"
        ]
    if unshown_warnings(source):
        raise FitError(f"Edit Mode shows '{source.name}' in another shape. Export in Object Mode")
    raise FitError(
        f"'{source.name}' has changed since it was rebuilt. Run Rebuild Part on it again, "
        f"or select '{parts[0].name}' to write that as it is"
    )
