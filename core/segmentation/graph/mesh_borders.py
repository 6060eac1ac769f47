"""Tracing the borders between the regions of a triangle mesh."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Indices, dot, length, mask_of, pair_keys, renumber, unit
from ...base.progress import PAUSE, Work
from ...mesh.chains import chains_of
from ...mesh.graphs import components, distinct_links
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.orientation import facing_outward
from ...part.model import Convexity
from ...surfaces.bspline_surface import BSplineSurface
from ...surfaces.protocol import Geometry
from ...surfaces.surface_table import offsets_by_label
from .border_angles import Side, measure_crossings, noise_by_cell, vote_on_kinds
from .borders import OUTSIDE, Border

_INSET = 1e-3  # Of an edge. Its middle is off a curved surface, and its end may be a cone's apex.


def mesh_borders(
    mesh: HalfedgeMesh, labels: Indices, surfaces: Sequence[Geometry]
) -> Work[tuple[Indices, list[Border]]]:
    """The node of each triangle, and the borders. No triangle may repeat a vertex."""
    mesh = facing_outward(mesh)
    links = mesh.face_links
    patches = components(len(labels), links[labels[links[:, 0]] == labels[links[:, 1]]])
    nodes = labels.copy()
    nodes[labels < 0] = len(surfaces) + renumber(patches[labels < 0])[1]

    beyond = np.where(mesh.opposite_faces < 0, OUTSIDE, nodes[mesh.opposite_faces])
    faces, corners = np.nonzero((nodes[:, None] < beyond) | (beyond == OUTSIDE))
    if not len(faces):
        return nodes, []
    edges = np.column_stack([mesh.triangles[faces, corners], mesh.triangles[faces, corners - 2]])
    left, right = nodes[faces], beyond[faces, corners]
    chains = trace_borders(edges, renumber(pair_keys(left, right + 1, int(nodes.max()) + 2))[1])
    border_of = np.empty_like(faces)
    for border, (chain, _) in enumerate(chains):
        border_of[chain] = border

    # An open edge has its own face on both sides, and so no angle.
    others = np.where(right == OUTSIDE, faces, mesh.opposite_faces[faces, corners])
    ends = mesh.points[edges]
    vectors = np.tile(ends[:, 1] - ends[:, 0], (2, 1))
    points = (ends + _INSET * (ends[:, ::-1] - ends)).transpose(1, 0, 2).reshape(-1, 3)
    cells = np.tile(faces, 2), np.tile(others, 2)
    sides = yield from _sides(mesh, nodes, patches, surfaces, cells, points)
    yield PAUSE
    across = np.cross(vectors, unit(sides[0].normals + sides[1].normals))
    angles, is_tangent = yield from measure_crossings(surfaces, points, across, *sides)
    kinds = vote_on_kinds(np.tile(border_of, 2), length(vectors), angles, is_tangent)
    angles = np.copysign(np.abs(angles).reshape(2, -1).mean(axis=0), angles.reshape(2, -1).sum(0))

    borders = []
    for (chain, closed), kind in zip(chains, kinds, strict=True):
        first = chain[0]
        vertices = edges[chain, 0] if closed else np.r_[edges[chain, 0], edges[chain[-1], 1]]
        kind = Convexity.OPEN if right[first] == OUTSIDE else kind
        borders.append(
            Border(int(left[first]), int(right[first]), vertices, closed, kind, angles[chain])
        )
    return nodes, borders


def trace_borders(edges: Indices, pairs: Indices) -> list[tuple[Indices, bool]]:
    """Order directed edges (k, 2) into chains of edge indices, and tell which are loops.

    `pairs` numbers the pair of nodes beside each edge. A chain passes a vertex only if one edge of
    its pair arrives there, one leaves, and no other border branches off.
    """
    count, pair_count = len(edges), int(pairs.max()) + 1
    keys, joints = renumber(pair_keys(edges, pairs[:, None], pair_count))
    vertices = keys // pair_count
    leaving, arriving = (np.bincount(column, minlength=len(keys)) for column in joints.T)
    is_corner = np.bincount(distinct_links(edges).ravel()) > 2
    is_corner |= mask_of(vertices[(leaving != 1) | (arriving != 1)], len(is_corner))
    edge_leaving = np.empty_like(keys)
    edge_leaving[joints[:, 0]] = np.arange(count)
    following = np.where(is_corner[edges[:, 1]], -1, edge_leaving[joints[:, 1]])

    links = np.column_stack([np.arange(count), following])[following >= 0]
    chains = [(lone, False) for lone in np.flatnonzero(~mask_of(links, count))[:, None]]
    for chain in chains_of(count, links):
        order = chain.vertices
        chains.append((order if following[order[0]] == order[1] else order[::-1], chain.closed))
    return chains


def _sides(
    mesh: HalfedgeMesh,
    nodes: Indices,
    patches: Indices,
    surfaces: Sequence[Geometry],
    faces_by_side: Sequence[Indices],
    points: Floats,
) -> Work[list[Side]]:
    """The sides that these faces form. A surface faces as most of its connected patch does.

    A B-spline sheet follows its triangles, so those speak for it.
    """
    yield PAUSE
    sheets = [label for label, own in enumerate(surfaces) if isinstance(own, BSplineSurface)]
    facets, nodes = mesh.facets, np.where(np.isin(nodes, sheets), len(surfaces), nodes)
    distances, normals = offsets_by_label(surfaces, nodes, facets.corners[:, 0])
    facings = np.bincount(patches, facets.weights * dot(normals, facets.normals))
    noise, sides = np.maximum(noise_by_cell(nodes, distances), mesh.rounding), []
    for faces in faces_by_side:
        yield PAUSE
        outward = offsets_by_label(surfaces, nodes[faces], points)[1]
        outward[facings[patches[faces]] < 0] *= -1
        is_freeform = nodes[faces] >= len(surfaces)
        outward[is_freeform] = facets.normals[faces[is_freeform]]
        sides.append(Side(nodes[faces], outward, noise[faces]))
    return sides
