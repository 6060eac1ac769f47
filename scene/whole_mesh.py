"""A whole mesh with its selection marked, for work that looks beyond the selection."""

from dataclasses import dataclass, replace

import bpy
import numpy as np

from ..core.base.arrays import Floats, Indices, Mask
from ..core.base.errors import FitError
from ..core.mesh.triangle_mesh import TriangleMesh, quantization_of
from .attributes import read_attribute, read_positions
from .mesh_data import Part, own_data, part_of, polygons_of, triangles_of
from .selection import Selection
from .sources import source_objects
from .vertex_groups import read_weights


@dataclass(frozen=True, eq=False)
class WholeMesh:
    """Its cells are its triangles, or its points if it has none. Object Mode selects everything."""

    obj: bpy.types.Object
    mesh: TriangleMesh
    polygons: Indices  # The face or point that each cell is part of,
    chosen: Mask  # whether that is selected,
    visible: Mask  # and whether it is not hidden.
    vertices: Mask  # The selected ones.
    grouped: Floats  # The points of a vertex group.

    @classmethod
    def of(cls, obj: bpy.types.Object, group: str = "") -> "WholeMesh":
        bpy.context.evaluated_depsgraph_get()  # Brings the matrix up to date.
        with own_data(obj) as data:
            mesh = part_of(obj, data, None, triangles_of(data), "").mesh
            stretch = max(map(abs, obj.matrix_world.to_scale()))
            mesh = replace(mesh, quantization=stretch * quantization_of(read_positions(data)))
            count, is_mesh = len(mesh.points), len(mesh.triangles) > 0
            polygons = polygons_of(data, len(mesh.triangles)) if is_mesh else np.arange(count)

            def flags(name: str, rows: Indices, default: bool) -> Mask:
                stored = read_attribute(data, name) if obj.mode == "EDIT" else None
                return np.full(len(rows), default) if stored is None else stored.take(rows) > 0

            is_all = obj.mode != "EDIT" or obj.type != "MESH"
            name = ".select_vert" if obj.type == "MESH" else ".selection"
            vertices = flags(name, np.arange(count), is_all)
            return cls(
                obj,
                mesh,
                polygons,
                flags(".select_poly", polygons, is_all) if is_mesh else vertices,
                ~flags(".hide_poly" if is_mesh else ".hide_vert", polygons, False),
                vertices,
                mesh.points[read_weights(obj, data, group) > 0 if group else slice(0)],
            )

    @property
    def touched(self) -> Mask:
        """The selected cells, or else those at the selected vertices."""
        if self.chosen.any() or not len(self.mesh.triangles):
            return self.chosen
        return self.vertices[self.mesh.triangles].any(axis=1) & self.visible

    @property
    def visible_vertices(self) -> Mask:
        if not len(self.mesh.triangles):
            return self.visible
        return np.bincount(self.mesh.triangles[self.visible].ravel(), None, len(self.vertices)) > 0

    def rim(self, same: Indices) -> Floats:
        """The unselected vertices beside the selection. `same` welds the seams there."""
        selected = np.bincount(same, self.vertices, len(same))[same] > 0
        beside, triangles = np.ones(len(selected), bool), self.mesh.triangles
        if len(triangles):
            beside[:] = False
            beside[triangles[selected[triangles].any(axis=1)]] = True
        return self.mesh.points[beside & ~selected]

    def part(self, cells: Mask) -> TriangleMesh:
        if cells.all() or not len(self.mesh.triangles):
            return self.mesh if cells.all() else self.mesh.select_vertices(cells)
        return self.mesh.select_faces(cells)

    def by_polygon(self, values: np.ndarray) -> np.ndarray:
        """For each face or point, the highest value of its cells."""
        starts = np.flatnonzero(np.diff(self.polygons, prepend=-1))
        return values if len(starts) == len(values) else np.maximum.reduceat(values, starts)

    def selection(self) -> Selection:
        used = np.zeros(len(self.mesh.points), bool)
        used[self.mesh.triangles[self.chosen]] = True
        part = Part(self.obj, np.flatnonzero(used), self.mesh.select_faces(self.chosen))
        return Selection([part], part.mesh)


def read_whole_mesh(context: bpy.types.Context, group: str = "") -> WholeMesh:
    """The one mesh in Edit Mode that has faces selected."""
    objects = [obj for obj in source_objects(context) if obj.data.total_face_sel]
    if not objects:
        raise FitError("No faces are selected. Select the faces of the fillet")
    if len(objects) > 1:
        raise FitError("Faces are selected in several objects. Select them in one, or join them")
    return WholeMesh.of(objects[0], group)
