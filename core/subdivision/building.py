"""A fitted cage as a mesh with error colors."""

import numpy as np

from ..base.pose import Pose
from ..results.meshing import PolygonMesh
from ..results.result import Result
from .fitting import CageFit

_TILE = 0.9  # Of its cell in the UV square, which leaves a margin around each face.


def cage_result(fit: CageFit, color_range: float) -> Result:
    """The artist's half of the cage. Each face has a UV tile of its own."""
    topology = fit.cage.topology
    sizes, faces = topology.sizes, topology.faces
    columns = int(np.ceil(np.sqrt(len(sizes))))
    turns = (np.arange(len(faces)) - (np.cumsum(sizes) - sizes)[faces] + 0.5) / sizes[faces]
    ring = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    ring /= np.abs(ring).max(axis=1, keepdims=True)
    uvs = (np.column_stack(np.divmod(faces, columns)) + (1 + _TILE * ring) / 2) / columns
    is_cap = np.zeros(len(sizes), bool)
    mesh = PolygonMesh(fit.points, topology.corners, sizes, uvs, is_cap, len(fit.points))
    pose = Pose.at(fit.target.placement.shift)
    return Result(mesh, pose, *fit.vertex_errors, fit.record(color_range), fit.distance)
