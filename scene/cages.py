"""Reading a subdivision cage with its creases, pins and mirrors."""

from collections.abc import Iterator

import bpy
import numpy as np

from ..core.base.arrays import Floats, Index, Mask, length
from ..core.base.errors import FitError
from ..core.subdivision.cage import Cage, Mirror
from ..core.subdivision.catmull_clark import INFINITELY_SHARP, CageTopology
from .attributes import read_all, read_attribute, read_corners, read_positions
from .mesh_data import unmodified_data
from .vertex_groups import read_weights
from .world_space import to_world, world_matrix

_MIN_PIN_WEIGHT = 0.5
_VIEWPORT_LEVELS = 2


def read_cage(obj: bpy.types.Object, pinned: str) -> Cage:
    """The object's own mesh in world space. In Edit Mode, only a selection of it may move."""
    subdivision = _subdivision_of(obj)
    with unmodified_data(obj) as data:
        points = to_world(obj, read_positions(data))
        topology = topology_of(data, subdivision is None or subdivision.use_creases)
        is_pinned = np.zeros(len(points), bool)
        if pinned and len(points):
            is_pinned |= read_weights(obj, data, pinned) >= _MIN_PIN_WEIGHT
        if obj.mode == "EDIT" and (selected := _flags(data, ".select_vert")).any():
            is_pinned |= ~selected
        is_pinned |= _flags(data, ".hide_vert") & (obj.mode == "EDIT")
    keeps_corners = subdivision is not None and subdivision.boundary_smooth == "PRESERVE_CORNERS"
    return Cage(points, topology, is_pinned, [*_mirrors(obj)], keeps_corners)


def cage_warnings(obj: bpy.types.Object) -> list[str]:
    """A warning if modifiers make something else of the cage than the surface that is fitted."""
    modifiers, subdivision = [m for m in obj.modifiers if m.show_viewport], _subdivision_of(obj)
    before = modifiers[: modifiers.index(subdivision)] if subdivision else modifiers
    names = [m.name for m in before if m.type != "MIRROR" or any(m.use_bisect_axis)]
    names += [m.name for m in modifiers[len(before) :] if m.type == "SHRINKWRAP"]
    return [f"The fit takes no account of the modifier '{name}'" for name in names]


def ensure_subdivision(obj: bpy.types.Object) -> None:
    if not any(modifier.type in ("SUBSURF", "MULTIRES") for modifier in obj.modifiers):
        obj.modifiers.new("Subdivision", "SUBSURF").levels = _VIEWPORT_LEVELS


def _subdivision_of(obj: bpy.types.Object) -> bpy.types.SubsurfModifier | None:
    shown = (modifier for modifier in obj.modifiers if modifier.show_viewport)
    subdivision = next((modifier for modifier in shown if modifier.type == "SUBSURF"), None)
    if subdivision and subdivision.subdivision_type == "SIMPLE":
        raise FitError(
            f"The modifier '{subdivision.name}' is set to Simple, which gives no smooth surface. "
            "Set it to Catmull-Clark"
        )
    return subdivision


def topology_of(mesh: bpy.types.Mesh, has_creases: bool) -> CageTopology:
    def sharpness(name: str, count: int) -> Floats:
        creases = read_attribute(mesh, name) if has_creases else None
        if creases is None or creases.shape != (count,):
            return np.zeros(count)
        return INFINITELY_SHARP * np.nan_to_num(creases).astype(float).clip(0, 1) ** 2

    vertices = sharpness("crease_vert", len(mesh.vertices))
    if not mesh.polygons:
        return CageTopology(np.empty(0, Index), np.empty(0, Index), np.empty(0), vertices)
    starts = read_all(mesh.polygons, "loop_start", np.int32)
    return CageTopology(
        read_corners(mesh, "vert").astype(Index),
        np.diff(starts, append=len(mesh.loops)).astype(Index),
        sharpness("crease_edge", len(mesh.edges))[read_corners(mesh, "edge")],
        vertices,
    )


def _flags(mesh: bpy.types.Mesh, name: str) -> Mask:
    flags = read_attribute(mesh, name)
    return np.zeros(len(mesh.vertices), bool) if flags is None else flags


def _mirrors(obj: bpy.types.Object) -> Iterator[Mirror]:
    is_subdivided = False
    for modifier in (modifier for modifier in obj.modifiers if modifier.show_viewport):
        is_subdivided |= modifier.type == "SUBSURF"
        if modifier.type == "MIRROR":
            frame, own = (
                np.array(world_matrix(o), float) for o in (modifier.mirror_object or obj, obj)
            )
            for axis in np.flatnonzero(modifier.use_axis):
                matrix = frame @ np.diag(1 - 2.0 * (np.arange(4) == axis)) @ np.linalg.pinv(frame)
                distance = modifier.merge_threshold * float(length(own[:3, axis]))
                yield Mirror(matrix, distance, modifier.use_mirror_merge and not is_subdivided)
