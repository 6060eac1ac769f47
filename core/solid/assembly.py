"""Making a solid of patches: a face for each, an edge for each border, a vertex for each corner.

What cannot be made is reported as a fault, which names the source's triangles around it.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    Mask,
    arc_lengths,
    group_sums,
    length,
    mask_of,
    renumber,
)
from ..base.progress import Work, collected
from ..mesh.graphs import components
from ..mesh.triangle_mesh import are_proper
from ..part.curves import Conic, Curve
from ..part.edge_fitting import fit_edge, fit_outline, without_reversals
from ..part.facets import split_facets, subdivide_polyline
from ..part.meeting import Constraint, Contact, meet, misfits, rigid_ones
from ..part.model import Edge, Face, Loop, Solid
from ..segmentation.graph.borders import OUTSIDE, Border, BorderKind
from ..segmentation.graph.mesh_borders import mesh_borders
from .freeform_faces.borders import (
    fit_sheet_edge,
    is_cut,
    is_ragged,
    sheets_beside,
    smoothed_between_ends,
    split_at_kinks,
)
from .patches import MAX_CAST_ERROR, Patches

# Lengths are shares of the part's size.
MAX_TOLERANCE = 2.5e-4  # An edge that is farther from its faces would show as a crack.
_MIN_TOLERANCE = 1e-7  # About what single precision resolves.
_OUTLINE_TOLERANCE = 2e-5  # Exporters keep vertices this near their edges.
_MIN_REACH = 0.008  # A border may always move this far, as from a coarse chord to its arc.
_REACH_SPACINGS, _REACH_ERRORS = 4.0, 12.0  # More for a scan: its softened edges, and its warp.
_LOOSE_REACHES = 3.0  # The regions show only roughly where faces touch, and so where corners are.
_MIN_EDGE, _MIN_SCAN_EDGE = 1e-6, 8e-4  # A shorter edge is a corner at which four faces meet.
_SMOOTHING = 2.0  # In vertices. It takes out the zigzag of a scan's border, and keeps a small hole.
_SAME_PATH = 8  # Decimals. Between tries, a path on the same surfaces differs by less.

KnownEdges = dict[bytes, tuple[Curve, float]]


@dataclass(frozen=True, eq=False)
class Assembly:
    solid: Solid | None  # Its faces are in the order of the patches. None if there are faults.
    faults: list[Indices]


def assemble(patches: Patches, known: KnownEdges, is_pinned: Mask) -> Work[Assembly]:
    """Make the solid of connected patches. `known` keeps the edges' curves for the next try.

    The edges of sheets keep to the pinned vertices, and are not smoothed there.
    """
    borders = (yield from mesh_borders(patches.mesh, patches.labels, patches.surfaces))[1]
    borders = [border for border in borders if border.left < len(patches.surfaces)]
    options = patches.mesh.points, patches.surfaces, is_pinned, bool(patches.spacing)
    parts = yield from collected(split_at_kinks(border, *options) for border in borders)
    return (yield from _Assembler(patches, [*itertools.chain(*parts)], known).run())


class _Assembler:
    def __init__(self, patches: Patches, borders: list[Border], known: KnownEdges) -> None:
        self.patches, self.borders, self.known = patches, borders, known
        self.source = patches.mesh.points
        self.points = self.source.copy()
        self.homes = np.arange(len(self.source))  # The vertex that each has been merged into.
        self.added = list[Floats]()  # Further points, numbered after the source's.
        self.splits = dict[tuple[int, int], Indices]()  # The points added on a facet's side.
        self.faults, self.tolerance = list[Indices](), _MIN_TOLERANCE

    def run(self) -> Work[Assembly]:
        paths = yield from self._paths()
        is_collapsed = [self._is_collapsed(*pair) for pair in zip(self.borders, paths, strict=True)]
        if any(is_collapsed):
            self._merge_corners(np.array(is_collapsed))
            paths = yield from self._paths()
        edges = yield from collected(map(self._edge, self.borders, paths))
        if self.faults:
            return Assembly(None, self.faults)
        uses: list[list[tuple[int, bool]]] = [[] for _ in self.patches.surfaces]
        for index, border in enumerate(self.borders):
            uses[border.left].append((index, True))
            if self._has_two_faces(border):
                uses[border.right].append((index, False))
        faces = []
        for label, surface in enumerate(self.patches.surfaces):
            if (loops := _loops(uses[label], edges)) is None:
                return Assembly(None, [self.patches.members[label]])
            faces.append(Face(surface, int(self.patches.sides[label]), loops))
        return Assembly(self._compacted(edges, faces), [])

    def _has_two_faces(self, border: Border) -> bool:
        return 0 <= border.right < len(self.patches.surfaces)

    def _constraints(self, border: Border) -> list[Constraint]:
        left = self.patches.surfaces[border.left]
        if not self._has_two_faces(border):
            return [left]
        right = self.patches.surfaces[border.right]
        # An exact mesh has its vertices on the contact line already.
        is_contact = border.kind is BorderKind.TANGENT and self.patches.spacing
        if is_contact and not sheets_beside(border, self.patches.surfaces):
            return [left, right, Contact(left, right)]
        return [left, right]

    def _paths(self) -> Work[list[Floats]]:
        """Move the corners and the borders onto their surfaces. A loop repeats its first point."""
        if not self.borders:
            return []
        chains = yield from collected(map(self._smoothed, self.borders))
        bounds = np.cumsum([0, *map(len, chains)])
        numbers = [np.arange(*span) for span in itertools.pairwise(bounds)]
        ends = np.array([self.homes[border.vertices[[0, -1]]] for border in self.borders])
        corners, slots = renumber(ends)
        for border, own, slot in zip(self.borders, numbers, slots, strict=True):
            own[[0, -1]] = own[0] if border.closed else bounds[-1] + slot
        wanted = map(self._constraints, self.borders)
        # An exact mesh's vertices are where they belong, and a sheet only passes near them.
        constraints = zip(
            wanted if self.patches.spacing else map(rigid_ones, wanted), numbers, strict=True
        )
        moved = yield from meet(np.vstack([*chains, self.points[corners]]), constraints)
        return [moved[own] for own in numbers]

    def _chain(self, border: Border) -> Indices:
        return np.r_[border.vertices, border.vertices[0]] if border.closed else border.vertices

    def _smoothed(self, border: Border) -> Floats:
        points = self.source[border.vertices]
        is_rough = is_cut(border, self.patches.surfaces) and is_ragged(border, self.source)
        if is_rough or (self.patches.spacing and self._has_two_faces(border)):
            if sheets_beside(border, self.patches.surfaces) and not border.closed:
                return smoothed_between_ends(points)
            mode, width = "wrap" if border.closed else "nearest", min(_SMOOTHING, len(points) / 12)
            points = gaussian_filter1d(points, width, axis=0, mode=mode)
        return np.vstack([points, points[0]]) if border.closed else points

    def _is_collapsed(self, border: Border, path: Floats) -> bool:
        """Whether an edge has all but vanished, or has come to run backward."""
        if border.closed or not self._has_two_faces(border):
            return False
        before = np.diff(self.source[border.vertices[[0, -1]]], axis=0)[0]
        if length(before) > self._reach(border) or not before.any():
            return False
        shortest = _MIN_SCAN_EDGE if self.patches.spacing else _MIN_EDGE
        is_short = arc_lengths(without_reversals(path))[-1] < self._reach(border)
        after = path[-1] - path[0]
        return bool(is_short and (length(after) < shortest or after @ before < 0))

    def _merge_corners(self, is_collapsed: np.ndarray) -> None:
        pairs = np.array([border.vertices[[0, -1]] for border in self.borders])[is_collapsed]
        groups = components(len(self.source), pairs)
        self.homes = np.unique(groups, return_index=True)[1][groups]
        sums = group_sums(groups, self.source, groups.max() + 1)
        self.points = (sums / np.bincount(groups)[:, None])[groups]
        self.borders = [self.borders[index] for index in np.flatnonzero(~is_collapsed)]

    def _reach(self, border: Border) -> float:
        """How far a border may move to reach its edge."""
        errors = self.patches.errors
        error = max(errors[border.left], errors[border.right] if self._has_two_faces(border) else 0)
        return _MIN_REACH + _REACH_SPACINGS * self.patches.spacing + _REACH_ERRORS * float(error)

    def _edge(self, border: Border, path: Floats) -> Edge:
        chain, constraints = self._chain(border), self._constraints(border)
        errors = misfits(path, rigid_ones(constraints))
        reaches = np.full(len(path), self._reach(border))
        is_loose = border.kind is BorderKind.TANGENT and self._has_two_faces(border)
        reaches[slice(None) if is_loose else [] if border.closed else [0, -1]] *= _LOOSE_REACHES
        is_bad = (errors > MAX_TOLERANCE) | (length(path - self.source[chain]) > reaches)
        if self.patches.is_cast:  # There a sharp edge must not take the place of a round.
            is_bad |= self.patches.distance(path) > MAX_CAST_ERROR
            is_bad |= is_bad.any() and len(rigid_ones(constraints)) > 1  # A strip goes all along.
        if is_bad.any():
            return self._fault(chain[is_bad])
        self.tolerance = max(self.tolerance, float(errors[[0, -1]].max()))
        curve: Curve | None = None
        has_sheet = sheets_beside(border, self.patches.surfaces)
        if self._has_two_faces(border) or (has_sheet and border.right == OUTSIDE):
            if arc_lengths(without_reversals(path))[-1] < _MIN_EDGE:
                return self._fault(chain)
            middle = misfits(
                path.mean(axis=0)[None], rigid_ones(constraints)
            )  # It tells the surfaces apart.
            if (key := np.r_[path.ravel(), middle].round(_SAME_PATH).tobytes()) not in self.known:
                self.known[key] = (fit_sheet_edge if has_sheet else fit_edge)(
                    without_reversals(path), constraints
                )
            curve, error = self.known[key]
            if error > MAX_TOLERANCE:
                return self._fault(chain)
            self.tolerance = max(self.tolerance, error)
        elif border.right == OUTSIDE:
            curve = fit_outline(path, constraints, _OUTLINE_TOLERANCE)
        if curve is None:
            return self._polyline(self.homes[chain], path, constraints)
        ends = self.homes[chain[[0, -1]]]
        if border.closed and isinstance(curve, Conic):  # It starts where the surfaces' charts do.
            curve = replace(curve, angles=np.array([0, 2 * np.pi]))
            path = curve.points_at(np.zeros(2))
        self.points[ends] = path[[0, -1]]
        return Edge(ends, curve)

    def _polyline(self, chain: Indices, path: Floats, constraints: list[Constraint]) -> Edge:
        """An edge beside facets, with more points wherever a chord would leave the face."""
        self.points[chain], vertices = path, [chain[:1]]
        pieces, sags = subdivide_polyline(path, constraints, MAX_TOLERANCE / 2)
        if (is_bad := sags > MAX_TOLERANCE).any():
            return self._fault(np.r_[chain[:-1][is_bad], chain[1:][is_bad]])
        self.tolerance = max(self.tolerance, float(sags.max()))
        for index, points in pieces.items():
            first = len(self.source) + len(self.added)
            self.added.extend(points)
            self.splits[chain[index + 1], chain[index]] = first + np.arange(len(points))[::-1]
        for start, end in zip(chain[:-1].tolist(), chain[1:].tolist(), strict=True):
            vertices += [self.splits.get((end, start), chain[:0])[::-1], np.array([end])]
        return Edge(np.concatenate(vertices), None)

    def _fault(self, vertices: Indices) -> Edge:
        mesh = self.patches.mesh
        self.faults.append(np.flatnonzero(mesh.touching(mask_of(vertices, len(mesh.points)))))
        return Edge(vertices, None)

    def _compacted(self, edges: list[Edge], faces: list[Face]) -> Solid:
        facets = self.homes[self.patches.mesh.triangles[self.patches.labels < 0]]
        facets = facets[are_proper(facets)]
        points, facets = split_facets(np.vstack([self.points, *self.added]), facets, self.splits)
        used = np.unique(np.concatenate([facets.ravel(), *(edge.vertices for edge in edges)]))
        edges = [replace(edge, vertices=np.searchsorted(used, edge.vertices)) for edge in edges]
        facets = np.searchsorted(used, facets).astype(Index)
        return Solid(points[used], edges, faces, facets, self.tolerance)


def _loops(uses: list[tuple[int, bool]], edges: Sequence[Edge]) -> list[Loop] | None:
    """Join a face's edges into loops that pass no vertex twice, or None if they do not close."""
    leaving = defaultdict(list)
    for edge, is_forward in uses:
        leaving[int(edges[edge].vertices[0 if is_forward else -1])].append((edge, is_forward))
    loops = list[Loop]()
    for start in list(leaving):
        visited, walk = [start], list[tuple[int, bool]]()
        while leaving[visited[-1]]:
            walk.append(use := leaving[visited[-1]].pop())
            if (vertex := int(edges[use[0]].vertices[-1 if use[1] else 0])) in visited:
                position = visited.index(vertex)
                loops.append(walk[position:])
                del walk[position:], visited[position + 1 :]
            else:
                visited.append(vertex)
        if walk:
            return None
    return loops
