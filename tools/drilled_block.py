"""A block with a hole and a fillet, as a CAD export and as a soft, noisy scan."""

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
from studio import add_noise

HALF_SIZE = np.array([2.0, 1.2, 0.7])
FILLET_RADIUS = 0.6  # Along Y, at the top of the +X end.
HOLE_RADIUS, HOLE_X = 0.5, -0.7


def distance(points: np.ndarray) -> np.ndarray:
    """The signed distance from points (n, 3) to the true part, positive outside."""
    x, y, z = points.T
    radius = np.where((x > 0) & (z > 0), FILLET_RADIUS, 0)
    profile = (
        _intersection(np.abs(x) - HALF_SIZE[0] + radius, np.abs(z) - HALF_SIZE[2] + radius) - radius
    )
    return _intersection(
        _intersection(profile, np.abs(y) - HALF_SIZE[1]), HOLE_RADIUS - np.hypot(x - HOLE_X, y)
    )


def _intersection(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The signed distance to the intersection of two solids whose surfaces are square."""
    corner = np.hypot(np.maximum(first, 0), np.maximum(second, 0))
    return corner + np.minimum(np.maximum(first, second), 0)


def add_cad_mesh(segments: int = 32) -> bpy.types.Object:
    """Add the block as a CAD program exports it, as the only selected object."""
    bpy.ops.mesh.primitive_cylinder_add(
        vertices=segments, radius=HOLE_RADIUS, location=(HOLE_X, 0, 0)
    )
    drill = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(scale=HALF_SIZE)
    block, mesh = bpy.context.object, bmesh.new()
    mesh.from_mesh(block.data)
    edges = [edge for edge in mesh.edges if all(v.co.x > 0 and v.co.z > 0 for v in edge.verts)]
    options = {
        "offset": FILLET_RADIUS,
        "segments": segments // 4,
        "profile": 0.5,
        "affect": "EDGES",
    }
    bmesh.ops.bevel(mesh, geom=edges, **options)
    mesh.to_mesh(block.data)
    block.modifiers.new("Hole", "BOOLEAN").object = drill
    bpy.ops.object.convert(target="MESH")
    bpy.data.batch_remove([drill, drill.data])
    block.name = "Block"
    block.data.materials.clear()
    return block


def add_scan(cell: float = 0.04, noise: float = 0.1, softness: int = 3) -> bpy.types.Object:
    """Add a scan of the block. `noise` is in cells, and `softness` in rounds of smoothing."""
    block = add_cad_mesh(256)
    block.data.transform(block.matrix_world.Rotation(0.4, 4, (1, 2, 3)))  # Off the voxels' grid.
    block.modifiers.new("Scan", "REMESH").voxel_size = cell
    block.modifiers.new("Soft", "SMOOTH").iterations = softness
    block.modifiers.new("Triangles", "TRIANGULATE")
    bpy.ops.object.convert(target="MESH")
    block.data.transform(block.matrix_world.Rotation(-0.4, 4, (1, 2, 3)))
    add_noise(block, noise * cell)
    return block
