"""A stand-in for a rough scan: its patches on even triangles, without small gaps and tunnels."""

from dataclasses import replace

import numpy as np

from ...base.arrays import dot
from ...base.progress import Work
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.hole_fans import hole_fans
from ...mesh.manifold import with_own_fans
from ...mesh.remeshing import LabeledMesh, remeshed
from ...segmentation.cells.cell_graph import CellGraph
from ...segmentation.cells.description import DataDescription
from ..patches import Patches

# Lengths are shares of the size.
_TRIANGLES, _FREE_TRIANGLES = 14_000, 5000  # Work limits: for all of it, and for what is free.
_MAX_EDGE = 0.015  # A thing with much area gets more triangles, and not larger ones.
_FINEST = 0.55  # Of the usual edge. A handle needs shorter ones, but a sharp step would not relax.
_WARP_PER_NOISE = 15.0  # A scanner's bumps stand out so far, and a fair face passes over them.
_WARPS = 1e-3, 3e-3  # No eye sees less, and with more a thin handle would lose its shape.
_MAX_PINHOLE = 0.5  # Around it. A longer outline between two sides of a wall is that wall's end.
_OPPOSED = -0.3  # The cosine between the two sides of a wall, where it may also bend.


def stand_in_for(patches: Patches) -> Work[Patches]:
    noise = DataDescription(CellGraph.of_mesh(patches.mesh)).noise
    patches = _without_pinholes(patches.with_gaps_closed())
    area = patches.mesh.facets.weights.sum()
    edge = min(_edge_length(area / _TRIANGLES), _MAX_EDGE)
    finer = np.clip(_edge_length(area * patches.free_share / _FREE_TRIANGLES), _FINEST * edge, edge)
    lengths = np.r_[np.full(len(patches.surfaces), edge), finer]
    even = yield from remeshed(LabeledMesh(patches.mesh, patches.labels), lengths)
    warp = float(np.clip(_WARP_PER_NOISE * noise, *_WARPS))
    return Patches(even.mesh, even.labels, patches.surfaces, edge, warp).tidied()


def _edge_length(area: float) -> float:
    """That of an equilateral triangle."""
    return float(np.sqrt(4 / 3**0.5 * area))


def _without_pinholes(patches: Patches) -> Patches:
    """A copy in which each side of a thin wall is closed over the small tunnels through it.

    In such a tunnel the two sides touch along a short loop. The mesh is cut there, and capped.
    """
    mesh, labels, own = patches.mesh, patches.labels, LabeledMesh(patches.mesh, patches.labels)
    is_cut = own.is_border & (dot(*patches.offsets[1][own.faces.T]) < _OPPOSED)
    loops = components(len(mesh.points), own.edges[is_cut])
    has_end = np.bincount(loops, np.bincount(own.edges[is_cut].ravel(), None, len(loops)) % 2) > 0
    spans = np.bincount(loops[own.edges[:, 0]], own.lengths * is_cut, len(has_end))
    is_cut &= (~has_end & (spans < _MAX_PINHOLE))[loops[own.edges[:, 0]]]
    if not is_cut.any():
        return patches
    cut = with_own_fans(mesh, np.column_stack([own.sides, own.twins])[~is_cut & (own.twins >= 0)])
    points, fans = hole_fans(cut)
    is_new, around = ~mesh.is_boundary[cut.is_boundary], np.nonzero(cut.is_boundary)[0]
    closed = HalfedgeMesh(points, np.vstack([cut.triangles, fans[is_new]]), mesh.rounding)
    return replace(patches, mesh=closed, labels=np.r_[labels, labels[around[is_new]]])
