"""Walls between parallel planes, which cannot meet: the edge of a plate, or a low step.

Such a wall is too narrow for a scanner to show its shape. It is square to the planes, and follows
the border between them.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...base.arrays import (
    Floats,
    Indices,
    Mask,
    arc_lengths,
    indices_by_label,
    mask_of,
    points_along,
)
from ...base.pose import Pose
from ...base.progress import outcome_of
from ...segmentation.graph.borders import Border
from ...segmentation.graph.mesh_borders import mesh_borders
from ...surfaces.profile import Profile
from ...surfaces.sweeps import Extrusion
from ..patches import Patches

# Lengths are shares of the size.
_PARALLEL = np.cos(np.radians(4))  # Planes at a larger angle were not squared up, and may meet.
_MIN_HEIGHT = 1e-3  # A lower wall would be lost in the tolerance of its edges.
_MAX_OFFSET = 0.015  # A free strip that reaches farther from its middle is a ramp or a bead.
_MIN_EDGES = 12  # A shorter border is a pinhole's, or a notch's.
# In the mesh's edges: the blur that takes out a border's zigzag, and between the stations.
_SMOOTHING, _STEP = 1.5, 2.0


def with_walls(patches: Patches, may_change: Mask) -> Patches:
    """A copy with such walls where they are missing, among the triangles that may change."""
    mesh, is_strip = patches.mesh, _strips(patches) & may_change
    joined = patches.dissolving(is_strip)
    labels, surfaces = joined.labels.copy(), list(patches.surfaces)
    areas, is_done = mesh.face_components(is_strip), np.zeros(len(labels), bool)
    for border in outcome_of(mesh_borders(mesh, joined.labels, surfaces))[1]:
        is_own = mesh.touching(mask_of(border.vertices, len(mesh.points)))
        if not (may_change[is_own].all() and (wall := _wall_along(joined, border))):
            continue
        is_under = is_strip & np.isin(areas, areas[is_own])
        if np.abs(wall.distance(mesh.facets.centers[is_under])).max(initial=0) < _MAX_OFFSET:
            labels[is_own & np.isin(joined.labels, (border.left, border.right))] = len(surfaces)
            surfaces.append(wall)
            is_done |= is_under
    return replace(patches, labels=np.where(is_strip & ~is_done, -1, labels), surfaces=surfaces)


def _are_parallel(patches: Patches, pair: Indices | tuple[int, int]) -> bool:
    if len(pair) != 2 or not all(0 <= label < len(patches.surfaces) for label in pair):
        return False
    first, second = (patches.surfaces[label] for label in pair)
    is_flat = first.name == second.name == "PLANE"
    return is_flat and bool(abs(first.pose.axis @ second.pose.axis) > _PARALLEL)


def _strips(patches: Patches) -> Mask:
    """The free areas that lie between two parallel planes, and touch no other face."""
    mesh, areas = patches.mesh, patches.mesh.face_components(patches.labels < 0)
    is_strip = np.zeros(len(areas), bool)
    for cells in indices_by_label(areas, areas.max() + 1):
        around = np.unique(patches.labels[mesh.opposite_faces[cells]])
        is_strip[cells] = _are_parallel(patches, around[around >= 0])
    return is_strip


def _wall_along(patches: Patches, border: Border) -> Extrusion | None:
    pair, points = (border.left, border.right), patches.mesh.points[border.vertices]
    if len(points) < _MIN_EDGES or not _are_parallel(patches, pair):
        return None
    first, second = (patches.surfaces[label] for label in pair)
    heights = second.distance(first.nearest(points))
    if max(heights.min(), -heights.max()) < _MIN_HEIGHT:
        return None
    pose = Pose.along(points.mean(axis=0), first.pose.axis)
    stations = _stations(pose.local(points)[:2].T, border.closed, patches.spacing)
    if len(stations) < 4:
        return None
    profile, margin = Profile.through(stations, border.closed), _STEP * patches.spacing
    return Extrusion(pose, profile if border.closed else profile.extended(margin, margin))


def _stations(path: Floats, closed: bool, spacing: float) -> Floats:
    path = gaussian_filter1d(path, _SMOOTHING, axis=0, mode="wrap" if closed else "nearest")
    path = np.vstack([path, path[:1]]) if closed else path
    total = arc_lengths(path)[-1]
    return points_along(path, np.linspace(0, total, int(total / (_STEP * spacing)), not closed))
