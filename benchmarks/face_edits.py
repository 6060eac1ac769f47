"""How soon a drag of a hole starts and follows, on plates of more and more holes."""

import time
from collections.abc import Iterator

import bpy
import numpy as np
from segmenting import plate
from surface_fit import register
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.base.threads import one_blas_thread
from surface_fit.core.editing.faces.face_reader import FaceReader
from surface_fit.core.editing.faces.reshaping import reshaped, resized_to
from surface_fit.scene.edit_preview import EditPreview
from surface_fit.scene.mathutils_routines import overlap
from surface_fit.scene.source_edits import select_only
from surface_fit.scene.whole_mesh import WholeMesh
from timing import print_table, timed

_SIDES = 48
_PLATES = (6, 7), (20, 21), (64, 65)  # Rows and columns of holes, of 240 triangles each.


def _edited_plate(rows: int, columns: int) -> bpy.types.Object:
    """A plate in Edit Mode, with one triangle of a hole's wall selected."""
    mesh, data = plate(False, rows, columns, _SIDES), bpy.data.meshes.new("Plate")
    data.from_pydata(mesh.points.tolist(), [], mesh.triangles.tolist())
    bpy.context.scene.collection.objects.link(obj := bpy.data.objects.new("Plate", data))
    bpy.context.view_layer.objects.active = obj
    walls = np.flatnonzero(np.abs(mesh.facets_at().normals[:, 2]) < 0.5)
    select_only(bpy.context, data, np.arange(len(mesh.triangles)) == walls[len(walls) // 2])
    bpy.ops.object.mode_set(mode="EDIT")
    return obj


def _row(rows: int, columns: int) -> Iterator[object]:
    obj = _edited_plate(rows, columns)
    reading, whole = timed(lambda: WholeMesh.of(obj))
    start, faces = timed(
        lambda: run_to_end(FaceReader(whole.mesh, whole.polygons).around(whole.selected))
    )
    chosen, preview = faces.faces_under(whole.selected), EditPreview(whole)

    def update() -> None:
        edit = run_to_end(reshaped(faces, chosen, resized_to(faces, chosen, 0.3), overlap))
        preview.show(bpy.context, edit.changed, edit.points, edit.triangles.tolist())

    yield from (f"{len(whole.polygons):,}", reading, start, timed(update)[0])
    preview.clear()
    begun = time.perf_counter()
    bpy.ops.surface_fit.resize_faces(radius=0.3)
    yield time.perf_counter() - begun
    yield timed(lambda: [bpy.ops.object.editmode_toggle() for _ in range(2)], 1)[0]
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.data.objects.remove(obj)


def main() -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    if not dir(bpy.ops.surface_fit):
        register()
    header = (
        "Triangles",
        "Reading the mesh",
        "Finding the faces",
        "One update",
        "The operator",
        "Tab",
    )
    with one_blas_thread():
        print_table(header, ([*_row(*own)] for own in _PLATES))
