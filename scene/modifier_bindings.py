"""Modifiers that hold on to a mesh's present vertices or faces, and break when those change."""

from collections.abc import Sequence

import bpy

from ..core.base.errors import FitError

# Blender allows no Bevel before the first two. The others address elements by their numbers.
_ALWAYS_BOUND = ("MULTIRES", "SOFT_BODY", "MESH_CACHE", "MESH_SEQUENCE_CACHE", "PARTICLE_SYSTEM")
_MAPPINGS = ("vert_mapping", "edge_mapping", "loop_mapping", "poly_mapping")


def require_unbound(users: Sequence[bpy.types.Object]) -> None:
    """Refuse to give these objects new vertices if a modifier anywhere needs the present ones.

    One that is switched off counts too, since it would be broken when it is switched on.
    """
    for obj in bpy.data.objects:
        for modifier in obj.modifiers:
            is_own = obj in users and _needs_own_elements(modifier)
            if is_own or _bound_target(modifier) in users:
                raise FitError(
                    f"The modifier '{modifier.name}' of '{obj.name}' depends on this mesh's "
                    "present vertices and faces, which would be replaced. Apply or remove it first"
                )


def _needs_own_elements(modifier: bpy.types.Modifier) -> bool:
    match modifier.type:
        case "MESH_DEFORM" | "SURFACE_DEFORM":
            return modifier.is_bound
        case "LAPLACIANDEFORM":
            return modifier.is_bind
        case "CORRECTIVE_SMOOTH":  # Unbound, it needs as many vertices as the mesh itself has.
            return not modifier.use_only_smooth
        case "HOOK":
            return len(modifier.vertex_indices) > 0
        case "CLOTH":
            return modifier.point_cache.is_baked
        case "DATA_TRANSFER":
            return _maps_by_topology(modifier)
    return modifier.type in _ALWAYS_BOUND


def _bound_target(modifier: bpy.types.Modifier) -> bpy.types.Object | None:
    """The other object whose elements a modifier addresses by their numbers, if there is one."""
    match modifier.type:
        case "SURFACE_DEFORM" if modifier.is_bound:
            return modifier.target
        case "MESH_DEFORM" if modifier.is_bound:
            return modifier.object
        case "DATA_TRANSFER" if _maps_by_topology(modifier):
            return modifier.object
    return None


def _maps_by_topology(transfer: bpy.types.Modifier) -> bool:
    return any(getattr(transfer, name) == "TOPOLOGY" for name in _MAPPINGS)
