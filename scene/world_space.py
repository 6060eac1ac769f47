"""Where an object and its points are in world space."""

import bpy
import numpy as np
from mathutils import Matrix

from .attributes import read_all, read_positions


def world_matrix(obj: bpy.types.Object) -> Matrix:
    """The object's world matrix, also where Blender has not computed it.

    Blender keeps none for an excluded or disabled object once the file is reopened.
    """
    if obj.constraints or obj.visible_get():
        return obj.matrix_world
    if obj.parent is None:
        return obj.matrix_basis
    return world_matrix(obj.parent) @ obj.matrix_parent_inverse @ obj.matrix_basis


def to_world(obj: bpy.types.Object, positions: np.ndarray) -> np.ndarray:
    """An object's positions in world space and double precision."""
    matrix = np.array(world_matrix(obj), float)
    with np.errstate(invalid="ignore"):  # NaN vertices are dealt with by the fit.
        columns = matrix[:3, :3] @ positions.T.astype(float)
        columns += matrix[:3, 3:]
    if not np.isfinite(positions).all():  # Arithmetic passes NaN on quietly, but warns of infinity.
        columns[:, ~np.isfinite(positions).all(axis=1)] = np.nan
    return columns.T


def world_points(obj: bpy.types.Object) -> np.ndarray:
    """The vertices of a mesh, or the control points of a curve, in world space."""
    if obj.type in ("CURVE", "SURFACE") and obj.data.splines:
        spline = obj.data.splines[0]
        if spline.type == "BEZIER":
            names = "co", "handle_left", "handle_right"
            return to_world(
                obj, np.vstack([read_all(spline.bezier_points, n, np.float32, 3) for n in names])
            )
        return to_world(obj, read_all(spline.points, "co", np.float32, 4)[:, :3])
    has_vertices = obj.type in ("MESH", "POINTCLOUD")
    return to_world(obj, read_positions(obj.data)) if has_vertices else np.empty((0, 3))
