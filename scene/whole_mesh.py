"""A whole mesh with its selection marked, for work that looks beyond the selection."""

from dataclasses import dataclass, replace

import bpy
import numpy as np

from ..core.base.arrays import Floats, Indices, Mask, mask_of
from ..core.base.errors import FitError
from ..core.mesh.quantization import quantization_of
from ..core.mesh.ray_casting import ray_cast
from ..core.mesh.triangle_mesh import TriangleMesh
from .attributes import read_attribute, read_positions
from .mesh_data import (
    ObjectSelection,
    modified_data,
    polygons_of,
    read_object_selection,
    triangles_of,
    unmodified_data,
)
from .records import CORRECTED, REGION_LABELS
from .selection import Selection
from .sources import source_objects
from .vertex_groups import read_weights


@dataclass(frozen=True, eq=False)
class WholeMesh:
    """All of an object's mesh in world space, with what is selected and what is visible.

    Its cells are its triangles, or its points if it has none. In Object Mode all are selected.
    """

    obj: bpy.types.Object
    mesh: TriangleMesh
    polygons: Indices  # For each cell, the face or point that it is part of.
    selected: Mask  # By cell.
    visible: Mask  # By cell.
    selected_vertices: Mask
    group_points: Floats  # (n, 3), the vertices in the requested vertex group.
    stored_labels: np.ndarray | None  # The attribute of regions, as it was found.
    stored_marks: np.ndarray | None = None  # The same for that of corrections.

    @classmethod
    def of(cls, obj: bpy.types.Object, group: str = "", modified: bool = False) -> "WholeMesh":
        """Read an object's own mesh, or with `modified` what its modifiers give."""
        depsgraph = bpy.context.evaluated_depsgraph_get()  # Brings the matrix up to date.
        with modified_data(obj, depsgraph) if modified else unmodified_data(obj) as data:
            mesh = read_object_selection(obj, data, None, triangles_of(data), "").mesh
            scale = max(map(abs, obj.matrix_world.to_scale()))
            mesh = replace(mesh, quantization=scale * quantization_of(read_positions(data)))
            count, is_mesh = len(mesh.points), len(mesh.triangles) > 0
            polygons = polygons_of(data, len(mesh.triangles)) if is_mesh else np.arange(count)

            def read_flags(name: str, indices: Indices, default: bool) -> Mask:
                stored = read_attribute(data, name) if obj.mode == "EDIT" else None
                if stored is None:
                    return np.full(len(indices), default)
                return stored.take(indices) > 0

            is_all = obj.mode != "EDIT" or obj.type != "MESH"
            name = ".select_vert" if obj.type == "MESH" else ".selection"
            vertices = read_flags(name, np.arange(count), is_all)
            group_points = np.empty((0, 3))
            if group:
                group_points = mesh.points[read_weights(obj, data, group) > 0]
            return cls(
                obj,
                mesh,
                polygons,
                read_flags(".select_poly", polygons, is_all) if is_mesh else vertices,
                ~read_flags(".hide_poly" if is_mesh else ".hide_vert", polygons, False),
                vertices,
                group_points,
                read_attribute(data, REGION_LABELS),
                read_attribute(data, CORRECTED),
            )

    @property
    def has_labels(self) -> bool:
        """Whether the attribute of regions has a whole number for each face or point."""
        labels, count = self.stored_labels, self.polygon_count
        return labels is not None and labels.shape == (count,) != (0,) and labels.dtype.kind == "i"

    @property
    def seed_cells(self) -> Mask:
        """The selected cells, or else those at the selected vertices."""
        if self.selected.any() or not len(self.mesh.triangles):
            return self.selected
        return self.selected_vertices[self.mesh.triangles].any(axis=1) & self.visible

    @property
    def visible_vertices(self) -> Mask:
        if not len(self.mesh.triangles):
            return self.visible
        return mask_of(self.mesh.triangles.compress(self.visible, axis=0), len(self.mesh.points))

    def outer_ring(self, vertex_map: Indices) -> Floats:
        """The positions of the unselected vertices that are next to the selection.

        `vertex_map` gives each vertex the one that it is welded to, which closes the seams.
        """
        selected = np.bincount(vertex_map, self.selected_vertices, len(vertex_map))[vertex_map] > 0
        beside, triangles = np.ones(len(selected), bool), self.mesh.triangles
        if len(triangles):
            beside[:] = False
            beside[triangles[selected[triangles].any(axis=1)]] = True
        return self.mesh.points[beside & ~selected]

    def cell_on(self, ray: Floats) -> int | None:
        """The first visible cell on a ray (2, 3), which is an origin and a direction."""
        hit = ray_cast(self.submesh(self.visible), *ray) if self.visible.any() else None
        return None if hit is None else int(np.flatnonzero(self.visible)[hit[0]])

    def submesh(self, cells: Mask) -> TriangleMesh:
        if cells.all():
            return self.mesh
        if not len(self.mesh.triangles):
            return self.mesh.select_vertices(cells)
        return self.mesh.select_faces(cells)

    def by_polygon(self, values: np.ndarray) -> np.ndarray:
        """For each face or point, the highest value of its cells."""
        if self.polygon_count == len(values):
            return values
        return np.maximum.reduceat(values, np.flatnonzero(np.diff(self.polygons, prepend=-1)))

    @property
    def polygon_count(self) -> int:
        return int(self.polygons[-1]) + 1 if len(self.polygons) else 0

    def selection(self) -> Selection:
        used = mask_of(self.mesh.triangles[self.selected], len(self.mesh.points))
        part = ObjectSelection(
            self.obj, np.flatnonzero(used), self.mesh.select_faces(self.selected)
        )
        return Selection([part], part.mesh)


def read_whole_mesh(
    context: bpy.types.Context, group: str = "", remedy: str = "Select the faces of the fillet"
) -> WholeMesh:
    """Read the one mesh in Edit Mode that has faces selected."""
    objects = [obj for obj in source_objects(context) if obj.data.total_face_sel]
    if not objects:
        raise FitError(f"No faces are selected. {remedy}")
    if len(objects) > 1:
        raise FitError("Faces are selected in several objects. Select them in one, or join them")
    return WholeMesh.of(objects[0], group)
