"""The part that some patches make, and the way back from its faults to their triangles."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..base.arrays import Floats, Indices, Mask, mask_of
from ..base.progress import Work, collected
from ..mesh.neighbors import kd_tree
from ..part.evaluation import Guidance
from ..part.faults import Fault
from ..part.model import Part
from ..segmentation.graph.borders import Border
from ..segmentation.graph.mesh_borders import mesh_borders
from ..segmentation.graph.reading import read_part
from .freeform_faces.borders import (
    is_cut,
    is_ragged,
    sheets_beside,
    smoothed_between_ends,
    split_at_kinks,
)
from .patches import Patches

# Lengths are shares of the part's size.
_MIN_REACH = 0.008  # A border may always move this far, as from a coarse chord to its arc.
_REACH_SPACINGS, _REACH_ERRORS = 4.0, 12.0  # More for a scan: its softened edges, and its warp.
_MIN_SCAN_EDGE = 8e-4  # A shorter edge of a scan is a corner at which four faces meet.
_MIN_EXACT_EDGE = 5e-5  # The same beside a round face of an exact mesh, where it only touches.
_SMOOTHING = 2.0  # In vertices. It takes out the zigzag of a scan's border, and keeps a small hole.


def part_of(patches: Patches, is_pinned: Mask) -> Work[Part]:
    """The part of connected patches, with smooth guides for its edges.

    The edges of sheets keep to the pinned vertices, and are not smoothed there.
    """
    mesh, surfaces = patches.mesh, patches.surfaces
    borders = (yield from mesh_borders(mesh, patches.labels, surfaces))[1]
    options = mesh.points, surfaces, is_pinned, bool(patches.spacing)
    pieces = yield from collected(
        split_at_kinks(own, *options) for own in borders if own.left < len(surfaces)
    )
    borders = [*itertools.chain(*pieces)]
    part = read_part(mesh, patches.labels, surfaces, patches.sides, borders)
    edges = {}
    for (index, edge), border in zip(part.edges.items(), borders, strict=True):
        edges[index] = replace(edge, guide=(guide := _guide(patches, border)))
        if border.closed:
            part.points[edge.vertices[0]] = guide[0]
    return replace(part, edges=edges)


def _guide(patches: Patches, border: Border) -> Floats:
    points = patches.mesh.points[border.vertices]
    is_zigzag = is_cut(border, patches.surfaces) and is_ragged(border, patches.mesh.points)
    if is_zigzag or (not patches.is_exact and 0 <= border.right < len(patches.surfaces)):
        if sheets_beside(border, patches.surfaces) and not border.closed:
            return smoothed_between_ends(points)
        mode, width = "wrap" if border.closed else "nearest", min(_SMOOTHING, len(points) / 12)
        points = gaussian_filter1d(points, width, axis=0, mode=mode)
    return np.vstack([points, points[0]]) if border.closed else points


def guidance_of(patches: Patches) -> Guidance:
    """How far the borders of these patches can be trusted."""
    reaches = _MIN_REACH + _REACH_SPACINGS * patches.spacing + _REACH_ERRORS * patches.errors
    shortest = _MIN_SCAN_EDGE if patches.spacing else _MIN_EXACT_EDGE
    return Guidance(patches.is_exact, shortest, dict(enumerate(reaches.tolist())))


def triangles_at(patches: Patches, read: Part, fault: Fault) -> Indices:
    """The triangles around a fault of a part, given that part as it was read."""
    mesh = patches.mesh
    if face := read.faces.get(fault.element):
        if not len(fault.points):
            return face.triangles
        vertices = np.unique(mesh.triangles[face.triangles])
    else:  # An edge that a repair has made has no vertices of its own.
        edge = read.edges.get(fault.element)
        vertices = edge.vertices if edge else np.unique(mesh.triangles)
    if len(fault.points):
        vertices = vertices[kd_tree(mesh.points[vertices]).query(fault.points)[1]]
    return np.flatnonzero(mesh.touching(mask_of(vertices, len(mesh.points))))
