"""A stand-in for a rough scan: its patches on even triangles, without small gaps and tunnels."""

from dataclasses import replace

import numpy as np

from ...base.arrays import dot, group_sums, indices_by_label, length
from ...base.pose import Pose
from ...base.progress import Work
from ...mesh.decimation import DecimatedMesh
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.hole_fans import hole_fans
from ...mesh.manifold import manifold_part, with_own_fans
from ...mesh.remeshing import LabeledMesh, remeshed
from ...mesh.samples import Facets, Samples
from ...part.model import FaceSurface
from ...segmentation.cells.cell_graph import CellGraph
from ...segmentation.cells.description import DataDescription
from ...surfaces.plane import Plane
from ..patches import Patches

# Lengths are shares of the size.
_TRIANGLES, _FREE_TRIANGLES = 14_000, 5000  # Work limits: for all of it, and for what is free.
_THINNED_TRIANGLES = 50_000  # Their edges are still shorter than those of the stand-in.
_MAX_EDGE = 0.015  # A thing with much area gets more triangles, and not larger ones.
_FINEST = 0.55  # Of the usual edge. A handle needs shorter ones, but a sharp step would not relax.
_MAX_TURN = np.radians(75)  # Along one edge. One that spans a rim hides which way it bulges.
_WARP_PER_NOISE = 15.0  # A scanner's bumps stand out so far, and a fair face passes over them.
_WARPS = 1e-3, 3e-3  # No eye sees less, and with more a thin handle would lose its shape.
_MAX_CRACK = 0.012  # The width of an opening that is closed whichever way it faces.
_MAX_UNEVENNESS = 0.02  # Of the outline where a scan ends at the table that the thing stood on.
_MAX_UNSEEN_SHARE = 0.55  # Of the rest of a body. Half a ball has a side of half its area.
_MAX_PINHOLE = 0.02  # A radius. A wider opening in a thin wall may have been designed.
_MAX_BLEMISH = 0.006  # From its face. The face itself is warped by nearly as much.
_SAME_PLANE = 5e-4  # No wall could stand between two that are nearer.
_OPPOSED = -0.3  # The cosine between the two sides of a wall, where it may also bend.


def stand_in_for(patches: Patches) -> Work[Patches]:
    noise = DataDescription(CellGraph.of_mesh(patches.mesh)).noise
    patches = _thinned(patches) if len(patches.labels) > 2 * _THINNED_TRIANGLES else patches
    patches = _without_pinholes(_with_openings_closed(patches.with_gaps_closed()))
    if not patches.mesh.is_manifold:  # A fan has closed an outline that touches itself.
        mesh, kept = manifold_part(patches.mesh, True)
        patches = replace(patches, mesh=mesh, labels=patches.labels[kept])
    area = patches.mesh.facets.weights.sum()
    edge = min(_edge_length(area / _TRIANGLES), _MAX_EDGE)
    finer = np.clip(_edge_length(area * patches.free_share / _FREE_TRIANGLES), _FINEST * edge, edge)
    radii = np.array([*map(_tightest_radius, patches.surfaces)])
    lengths = np.r_[(_MAX_TURN * radii).clip(_FINEST * edge, edge), finer]
    even = yield from remeshed(LabeledMesh(patches.mesh, patches.labels), lengths)
    warp = float(np.clip(_WARP_PER_NOISE * noise, *_WARPS))
    return _without_blemishes(
        Patches(even.mesh, even.labels, patches.surfaces, edge, warp)
    ).tidied()


def _without_blemishes(patches: Patches) -> Patches:
    """A copy in which a face takes in the free areas and the smaller planes that lie within it.

    A scanner leaves crumpled double layers in a shiny face, on which no sheet would lie.
    """
    mesh, labels = patches.mesh, patches.labels.copy()
    pieces = components(len(labels), mesh.face_links[np.equal(*labels[mesh.face_links.T])])
    for cells in sorted(indices_by_label(pieces, pieces.max() + 1), key=len):
        own, around = labels[cells[0]], np.unique(labels[mesh.opposite_faces[cells]])
        around = around[(around != own) & (around >= 0)].tolist()
        points = mesh.facets.centers[cells]
        if own < 0 and len(around) == 1:
            if np.abs(patches.surfaces[around[0]].distance(points)).max() < _MAX_BLEMISH:
                labels[cells] = around[0]
        elif own >= 0 and patches.surfaces[own].name == "PLANE":
            feet = patches.surfaces[own].nearest(points)
            for other in (n for n in around if patches.surfaces[n].name == "PLANE"):
                if np.abs(patches.surfaces[other].distance(feet)).max() < _SAME_PLANE:
                    labels[cells] = other
    return replace(patches, labels=labels)


def _thinned(patches: Patches) -> Patches:
    """A copy with its vertices clustered, which is far quicker than collapsing so many edges."""
    mesh = patches.mesh
    copy = DecimatedMesh.of(mesh, _THINNED_TRIANGLES).manifold(mesh, mesh.is_unbalanced)
    return replace(patches, mesh=copy.mesh, labels=patches.labels[copy.sources])


def _tightest_radius(surface: FaceSurface) -> float:
    return float(getattr(surface, "minor_radius", np.inf))


def _edge_length(area: float) -> float:
    """That of an equilateral triangle."""
    return float(np.sqrt(4 / 3**0.5 * area))


def _with_openings_closed(patches: Patches) -> Patches:
    """A copy without its cracks, and with a plane over each side that the scanner never saw."""
    mesh, surfaces = patches.mesh, list(patches.surfaces)
    points, fans = hole_fans(mesh)
    labels, facets = patches.labels[np.nonzero(mesh.is_boundary)[0]], Facets.by_area(points[fans])
    is_closed, bodies = (
        np.zeros(len(fans), bool),
        components(len(points), mesh.halfedges.reshape(-1, 2)),
    )
    body_areas = np.bincount(bodies[mesh.triangles[:, 0]], mesh.facets.weights)
    for own in indices_by_label(fans[:, 2] - len(mesh.points), len(points) - len(mesh.points)):
        rim, area = Samples.of(points[fans[own, 0]]), facets.weights[own].sum()
        plane = Plane(Pose.along(rim.centroid, rim.principal_axes[0]))
        is_closed[own] = area < _MAX_CRACK * length(points[fans[own, 1]] - rim.points).sum() / 2
        is_flat = np.abs(plane.distance(rim.points)).max() < _MAX_UNEVENNESS
        is_side = area < _MAX_UNSEEN_SHARE * body_areas[bodies[fans[own[0], 0]]]
        if is_flat and is_side and not is_closed[own[0]]:
            is_closed[own], labels[own] = True, len(surfaces)
            surfaces.append(plane)
    closed = HalfedgeMesh(points, np.vstack([mesh.triangles, fans[is_closed]]), mesh.rounding)
    labels = np.r_[patches.labels, labels[is_closed]]
    return replace(patches, mesh=closed, labels=labels, surfaces=surfaces)


def _without_pinholes(patches: Patches) -> Patches:
    """A copy in which each side of a thin wall is closed over the small tunnels through it.

    In such a tunnel the two sides touch along a short loop. The mesh is cut there, and capped.
    """
    mesh, labels, own = patches.mesh, patches.labels, LabeledMesh(patches.mesh, patches.labels)
    is_cut = own.is_border & (dot(*patches.offsets[1][own.faces.T]) < _OPPOSED)
    if not is_cut.any():
        return patches
    loops = components(len(mesh.points), own.edges[is_cut])
    has_end = np.bincount(loops, np.bincount(own.edges[is_cut].ravel(), None, len(loops)) % 2) > 0
    ends, owners, count = mesh.points[own.edges[is_cut]], loops[own.edges[is_cut, 0]], len(has_end)
    centers = (
        group_sums(owners, ends[:, 0], count) / np.bincount(owners, None, count).clip(1)[:, None]
    )
    reaches = length(np.cross(*(ends - centers[owners, None]).swapaxes(0, 1)))
    is_small = np.bincount(owners, reaches - _MAX_PINHOLE * own.lengths[is_cut], count) < 0
    is_cut &= (~has_end & is_small)[loops[own.edges[:, 0]]]
    cut = with_own_fans(mesh, np.column_stack([own.sides, own.twins])[~is_cut & (own.twins >= 0)])
    points, fans = hole_fans(cut)
    is_new, around = ~mesh.is_boundary[cut.is_boundary], np.nonzero(cut.is_boundary)[0]
    closed = HalfedgeMesh(points, np.vstack([cut.triangles, fans[is_new]]), mesh.rounding)
    return replace(patches, mesh=closed, labels=np.r_[labels, labels[around[is_new]]])
