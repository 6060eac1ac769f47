"""Showing an edit without making it: old faces are hidden, and an object has the new."""

from typing import TYPE_CHECKING, Any

import bmesh
import bpy
import numpy as np

from ..core.base.arrays import Floats, Indices

if TYPE_CHECKING:
    from .whole_mesh import WholeMesh


class EditPreview:
    def __init__(self, whole: "WholeMesh") -> None:
        self.whole, self.data = whole, whole.obj.data
        self.edited = bmesh.from_edit_mesh(self.data)
        self.hidden, self.selected = list[Any](), list[Any]()
        self.name = ""  # Of the object. A reference would not survive an undo from another window.

    def show(
        self, context: bpy.types.Context, removed: Indices, points: Floats, faces: list[list[int]]
    ) -> None:
        """Show some faces on these points, in place of some triangles."""
        self.clear()
        if not self.edited.is_valid:
            return
        self.edited.faces.ensure_lookup_table()
        indices = np.unique(self.whole.polygons[removed]).tolist()
        self.hidden = [face for index in indices if not (face := self.edited.faces[index]).hide]
        parts = (part for face in self.hidden for part in (face, *face.edges, *face.verts))
        self.selected = [part for part in parts if part.select]
        for face in self.hidden:
            face.hide_set(True)
        bmesh.update_edit_mesh(self.data, loop_triangles=False, destructive=False)

        used, corners = np.unique(np.concatenate(faces), return_inverse=True)
        points = points[used]
        polygons = np.split(corners, np.cumsum([len(face) for face in faces])[:-1])
        mesh = bpy.data.meshes.new("Preview")
        mesh.from_pydata((points - points[0]).tolist(), [], [face.tolist() for face in polygons])
        obj = bpy.data.objects.new(mesh.name, mesh)
        obj.location, obj.show_wire, obj.show_all_edges, self.name = points[0], True, True, obj.name
        context.scene.collection.objects.link(obj)
        if context.space_data and context.space_data.local_view:
            context.view_layer.update()
            obj.local_view_set(context.space_data, True)

    def clear(self) -> None:
        """Put everything back as it was."""
        if obj := bpy.data.objects.get(self.name):
            bpy.data.batch_remove([obj, obj.data])
        if self.hidden and self.edited.is_valid:
            for face in self.hidden:
                face.hide_set(False)
            for part in self.selected:
                part.select = True
            bmesh.update_edit_mesh(self.data, loop_triangles=False, destructive=False)
        self.name, self.hidden, self.selected = "", [], []
