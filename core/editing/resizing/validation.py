"""What a draft has to pass before it may touch the mesh."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ...base.arrays import Floats, Indices, Mask, pair_keys
from ...mesh.halfedge_mesh import Topology
from .mesh_edit import Draft

# For points, and two sets of triangles over them: the pairs (k, 2) that meet. Blender has this.
Overlap = Callable[[Floats, Indices, Indices], Indices]


def keeps_outline(mesh: Topology, removed: Mask, draft: Draft) -> bool:
    """Whether the new faces meet every face that stays, and open no edge but at the old border."""
    faces = [face for patchwork in draft.patches for face in patchwork.faces]
    starts, stops = np.concatenate(faces), np.concatenate([[*face[1:], face[0]] for face in faces])
    count = len(draft.points)
    forward, backward = pair_keys(starts, stops, count), pair_keys(stops, starts, count)
    if len(np.unique(forward)) < len(forward):
        return False
    unpaired = forward[~np.isin(forward, backward)]
    rim = mesh.outline(removed)
    shared = mesh.sides[rim & (mesh.across >= 0)]
    needed = pair_keys(shared[:, 0], shared[:, 1], count)
    was_open = (rim & (mesh.across < 0)).any()
    return bool(np.isin(needed, unpaired).all() and (was_open or len(needed) == len(unpaired)))


def cuts_other_faces(
    mesh: Topology, band: Mask, removed: Mask, draft: Draft, overlap: Overlap
) -> bool:
    """Whether the new fillet does, as with the inside of a thin shell, while the old did not."""
    faces = (face for patchwork in draft.patches if patchwork.is_fillet for face in patchwork.faces)
    fans = [(face[0], *pair) for face in faces for pair in pairwise(face[1:])]
    staying = mesh.triangles[~removed]

    def cuts(triangles: Indices) -> bool:
        own, others = draft.points[triangles].reshape(-1, 3), draft.points[staying]
        is_near = (others.max(axis=1) > own.min(axis=0)) & (others.min(axis=1) < own.max(axis=0))
        near = staying[is_near.all(axis=1)]
        first, second = overlap(draft.points, triangles, near).T
        return not (triangles[first, :, None] == near[second, None]).any(axis=(1, 2)).all()

    return bool(fans) and cuts(np.array(fans)) and not cuts(mesh.triangles[band])
