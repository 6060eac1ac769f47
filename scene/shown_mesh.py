"""All that the viewport shows of an object: its shape keys, modifiers and instances included."""

from collections.abc import Iterator

import bpy
import numpy as np

from ..core.base.arrays import Floats, Index, Indices
from ..core.base.errors import FitError
from ..core.base.limits import MAX_ELEMENTS
from ..core.mesh.triangle_mesh import TriangleMesh
from .attributes import read_positions
from .mesh_data import polygons_of, rounding_error, triangles_of
from .sources import SOURCE_TYPES
from .whole_mesh import WholeMesh


def has_own_faces(obj: bpy.types.Object) -> bool:
    """Whether the faces that are shown are those of the object's mesh, wherever they lie."""
    return not obj.is_instancer and not any(own.show_viewport for own in obj.modifiers)


def is_shown_as_stored(obj: bpy.types.Object) -> bool:
    """Whether the object shows its own faces, and has no shape keys to move them."""
    return has_own_faces(obj) and not getattr(obj.data, "shape_keys", None)


def read_shown(obj: bpy.types.Object) -> WholeMesh:
    """The mesh as it is shown, joined with the meshes that the object instances."""
    own = WholeMesh.of(obj, modified=True) if obj.type in SOURCE_TYPES else None
    parts = [] if own and has_own_faces(obj) else list(_instances(obj))
    if own and not parts:
        return own
    if own and (obj.instance_type == "NONE" or obj.show_instancer_for_viewport):
        parts.insert(0, (own.mesh, own.polygons[: len(own.mesh.triangles)]))
    if not parts:
        raise FitError(f"'{obj.name}' shows no mesh. Select a mesh, or an instance of one")
    mesh = TriangleMesh.joined([mesh for mesh, _ in parts])
    starts = np.cumsum([0, *(len(polygons) for _, polygons in parts)])
    polygons = np.concatenate([own + start for (_, own), start in zip(parts, starts, strict=False)])
    every, vertices = np.ones(len(polygons), bool), np.ones(len(mesh.points), bool)
    return WholeMesh(obj, mesh, polygons, every, every, vertices, np.empty((0, 3)), None)


def _instances(obj: bpy.types.Object) -> Iterator[tuple[TriangleMesh, Indices]]:
    """The mesh of each instance in world space, and the face that each triangle is part of."""
    read, total = dict[int, tuple[Floats, Indices, Indices]](), 0
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        is_own = instance.is_instance and instance.parent.original == obj
        if not (is_own and instance.object.type == "MESH" and len(instance.object.data.polygons)):
            continue
        if (key := (data := instance.object.data).as_pointer()) not in read:
            own = triangles_of(data).astype(Index)
            read[key] = read_positions(data), own, polygons_of(data, len(own))
        positions, triangles, polygons = read[key]
        if (total := total + len(data.polygons)) > MAX_ELEMENTS:
            raise FitError(
                f"The instances of '{obj.name}' have over {MAX_ELEMENTS:,} faces. "
                "Rebuild the object that is instanced"
            )
        matrix, way = (
            np.array(instance.matrix_world),
            -1 if instance.matrix_world.is_negative else 1,
        )
        points = positions.astype(float) @ matrix[:3, :3].T + matrix[:3, 3]
        yield TriangleMesh(points, triangles[:, ::way], rounding_error(matrix, positions)), polygons


def unshown_warnings(obj: bpy.types.Object) -> list[str]:
    """A warning if Edit Mode shows another shape than Object Mode does."""
    if obj.mode != "EDIT" or obj.type != "MESH":
        return []
    names = [own.name for own in obj.modifiers if own.show_viewport and not _works_in_edit(own)]
    keys = obj.data.shape_keys.key_blocks if obj.data.shape_keys else []
    is_mixed = obj.use_shape_key_edit_mode or obj.show_only_shape_key
    if not is_mixed and any(
        key.value * (not key.mute) != (key == obj.active_shape_key) for key in keys[1:]
    ):
        names.append("the mix of its shape keys")
    if not names:
        return []
    return [
        f"Edit Mode shows '{obj.name}' without {', '.join(names)}, and it was rebuilt as shown. "
        "Rebuild it in Object Mode to include that"
    ]


def _works_in_edit(modifier: bpy.types.Modifier) -> bool:
    return modifier.show_in_editmode and modifier.type != "MULTIRES"
