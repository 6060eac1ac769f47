"""Making a first cage for a scan with Blender's remeshers."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import bpy
import numpy as np

from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from ..core.mesh.hole_fans import hole_fans
from ..core.mesh.preparation import PreparedMesh
from ..core.mesh.samples import Facets
from ..core.mesh.triangle_mesh import TriangleMesh
from ..core.subdivision.cage import Cage
from .attributes import read_all, read_positions, write_attribute
from .cages import topology_of

_QUADS_PER_VOXEL = 1.45  # For each square of a voxel's size on a surface that faces every way.
_FLOW_DETAIL = 8  # QuadriFlow starts from a voxel mesh with this many faces for each of its own.
_MAX_HOLE_SHARE = 0.4  # Of the area. A bust is open by less, and a dome by more.
_MIN_AREA_SHARE = 0.5  # A voxel mesh with less of the scan's area has lost its thin parts.
_SIZE = 1000.0  # QuadriFlow refuses an edge that is shorter than a fixed length.
_NO_FLOW = "QuadriFlow cannot remesh this scan, so the cage is from the voxel remesher"


def remeshed_cage(
    context: bpy.types.Context, scan: TriangleMesh, faces: int, flows: bool
) -> tuple[Cage, list[str]]:
    """A cage of about so many quads, and any warnings. It `flows` if QuadriFlow is to make it."""
    closed, placement = _closed(scan)
    area = closed.facets_at().weights.sum()
    with _temporary_object(context, closed) as obj:
        voxels = faces * (_FLOW_DETAIL if flows else 1) / _QUADS_PER_VOXEL
        obj.modifiers.new("Voxels", "REMESH").voxel_size = np.sqrt(area / voxels)
        depsgraph, given = context.evaluated_depsgraph_get(), obj.data
        obj.data = bpy.data.meshes.new_from_object(obj.evaluated_get(depsgraph))
        obj.modifiers.clear()
        bpy.data.meshes.remove(given)
        if read_all(obj.data.polygons, "area", np.float32).sum() < _MIN_AREA_SHARE * area:
            raise FitError(
                "The scan is too thin for a cage of this many faces. "
                "Ask for more, or model a cage and select both"
            )
        if flows and not _flowed(context, obj, faces):
            return remeshed_cage(context, scan, faces, False)[0], [_NO_FLOW]
        points = placement(read_positions(obj.data).astype(float))
        return Cage(points, topology_of(obj.data, False), np.zeros(len(points), bool)), []


def _closed(scan: TriangleMesh) -> tuple[TriangleMesh, Similarity]:
    """The scan at the remeshers' size and with no holes, and the way back to its own space."""
    if not len(scan.triangles):
        raise FitError("A cage cannot be made from bare points. Model one, and select both")
    prepared = PreparedMesh.of(scan)
    points, fans = hole_fans(mesh := prepared.mesh)
    closed = TriangleMesh(_SIZE * points, np.vstack([mesh.triangles, fans]))
    if Facets.by_area(points[fans]).weights.sum() > _MAX_HOLE_SHARE * mesh.facets.weights.sum():
        raise FitError(
            "The scan is an open sheet, and a remesher needs a closed shape. "
            "Model a cage and select both, or use Fit Freeform Surface"
        )
    return closed, Similarity(prepared.placement.scale / _SIZE, prepared.placement.shift)


def _flowed(context: bpy.types.Context, obj: bpy.types.Object, faces: int) -> bool:
    """Run QuadriFlow, and return whether it has changed the mesh."""
    before = len(obj.data.polygons)
    with context.temp_override(object=obj, active_object=obj), suppress(RuntimeError):
        bpy.ops.object.quadriflow_remesh(target_faces=faces, use_mesh_symmetry=False)
    return 0 < len(obj.data.polygons) < before


@contextmanager
def _temporary_object(context: bpy.types.Context, mesh: TriangleMesh) -> Iterator[bpy.types.Object]:
    data = bpy.data.meshes.new("Cage")
    obj = bpy.data.objects.new("Cage", data)
    try:
        data.vertices.add(len(mesh.points))
        data.loops.add(mesh.triangles.size)
        data.polygons.add(len(mesh.triangles))
        write_attribute(data, "position", "FLOAT_VECTOR", "POINT", mesh.points)
        write_attribute(data, ".corner_vert", "INT", "CORNER", mesh.triangles)
        data.polygons.foreach_set("loop_start", np.arange(0, mesh.triangles.size, 3, np.int32))
        data.update(calc_edges=True)
        context.scene.collection.objects.link(obj)
        yield obj
    finally:
        bpy.data.batch_remove([obj, obj.data])
