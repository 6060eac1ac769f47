"""Reading and measuring the objects in the scene."""

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
from mathutils.bvhtree import BVHTree


def vertices(obj):
    matrix = np.array(obj.matrix_world, float)
    positions = np.empty((len(obj.data.vertices), 3), np.float32)
    obj.data.vertices.foreach_get("co", positions.ravel())
    assert len(positions), f"{obj.name} has no vertices"  # Anything holds for all of none.
    return positions @ matrix[:3, :3].T + matrix[:3, 3]


def evaluated_vertices(obj):
    """The vertices of any object as Blender evaluates it."""
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    return np.array([obj.matrix_world @ vertex.co for vertex in mesh.vertices])


def values(obj, name, field="value"):
    return np.array([getattr(element, field) for element in obj.data.attributes[name].data])


def topology(obj):
    """How many edges are open, how many are faulty, and the signed volume."""
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    faulty = sum(not (edge.is_boundary or edge.is_contiguous) for edge in mesh.edges)
    counts = sum(edge.is_boundary for edge in mesh.edges), faulty, mesh.calc_volume(signed=True)
    mesh.free()
    return counts


def mesh_distances(obj, points):
    tree = BVHTree.FromPolygons(vertices(obj).tolist(), [f.vertices for f in obj.data.polygons])
    return np.array([tree.find_nearest(point)[3] for point in points.tolist()])


def crossings(obj):
    """How many pairs of triangles pass through each other. Each is drawn in from its neighbors."""
    corners = vertices(obj)[[own.vertices for own in obj.data.loop_triangles]]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    corners += 0.02 * (corners.mean(axis=1, keepdims=True) - corners)
    apart = np.arange(corners.size // 3).reshape(-1, 3).tolist()
    tree = BVHTree.FromPolygons(corners.reshape(-1, 3).tolist(), apart)
    first, second = np.reshape(tree.overlap(tree), (-1, 2)).astype(int).T
    heights = np.einsum("nkx,nx->nk", corners[first] - corners[second, :1], normals[second])
    slack = 1e-4 * np.linalg.norm(normals[second], axis=1)
    return np.count_nonzero((heights.min(axis=1) < -slack) & (heights.max(axis=1) > slack))


def fingerprint(sources):
    """A snapshot of the sources, by the kind of change that an operator might make."""
    found = {name: [] for name in ("positions", "selection", "topology", "regions", "invalid")}
    for obj in sources:
        mesh = bmesh.from_edit_mesh(obj.data) if obj.data.is_editmode else bmesh.new()
        if not obj.data.is_editmode:
            mesh.from_mesh(obj.data)
        mesh.verts.index_update()
        positions = np.array([vertex.co for vertex in mesh.verts])
        found["positions"].append(np.nan_to_num(positions).tobytes())
        found["invalid"].append(int(np.sum(~np.isfinite(positions).all(axis=1))))
        found["selection"].append([element.select for element in mesh.faces or mesh.verts])
        found["topology"].append([[vertex.index for vertex in face.verts] for face in mesh.faces])
        found["regions"].append(
            repr([element.to_dict() for element in obj.get("surface_fit_regions", [])])
        )
    return found | {
        "mode": bpy.context.mode,
        "matrices": [obj.matrix_basis.copy() for obj in sources],
    }
