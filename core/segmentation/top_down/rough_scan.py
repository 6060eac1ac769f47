"""A scan whose faces are warped by more than its noise, and what it costs to describe its cells.

The cost of a reading is its description length, counted as an area. A cell costs next to nothing
while it is within tolerance of its face, since a warp is shared by all the cells around it and
shows no other shape. Each face, and each length of border, has a price.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, length, unit
from ...mesh.elements import Elements
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.orientation import facing_outward
from ..cells.cell_graph import CellGraph

FREEFORM_COST = 0.5  # For a unit of area, where it hardly bends.
REACH = 3.8  # In tolerances. A cell that is farther off is on another face, whatever that costs.

_TOLERANCE = 0.0045  # Of the size. Molded and stamped things are this far off their design.
_MIN_BULK = 0.5  # Of the size. Down to this, a slender thing is judged by the root of its area.
_DETAIL_RANGE = 3.0  # The factor by which Detail's ends raise or lower the tolerance.
_TILT = np.radians(17)  # A normal that is off by this much is at its tolerance.
_HEIGHT_COST = 0.45  # The most that a distance costs. So a dent is cheaper than freeform.
_TILT_COST = 0.9  # The most that a tilt costs.
_BEND_COST = 0.55  # What freeform adds at most. So a softened edge costs about the same either way.
_MIN_COSINE = -0.5  # A cell that is turned farther is on the other side of a thin wall.
# Lengths are in tolerances.
_FACE_PRICE = 25.0  # An area. A dent or a spike is cheaper than this to leave in its face.
_CREASE_PRICE, _SMOOTH_PRICE = 0.7, 2.5  # Of a border. A face seldom ends where nothing bends.
_BLUR = 1.5  # Over which the normals are averaged, to show where they bend.
_HALF_BEND = 0.01  # The loss of length of such a mean, on a round whose radius is seven blurs.


@dataclass(frozen=True, eq=False)
class RoughScan:
    mesh: HalfedgeMesh  # Of size 1, and facing outward.
    tolerance: float  # How far a face may be warped.

    @classmethod
    def of(cls, mesh: HalfedgeMesh, detail: float) -> "RoughScan":
        mesh = facing_outward(mesh)
        bulk = float(np.clip(np.sqrt(mesh.facets.weights.sum()), _MIN_BULK, 1))
        return cls(mesh, _TOLERANCE * bulk * _DETAIL_RANGE ** (1 - 2 * detail))

    @cached_property
    def _mean_normals(self) -> Floats:
        """The blurred normal at each vertex. It is the shorter, the more the surface bends."""
        elements, shift = Elements(self.mesh), (_BLUR * self.tolerance) ** -2
        return elements.solver(shift).solve(shift * elements.lumped(self.mesh.facets.normals))

    @cached_property
    def graph(self) -> CellGraph:
        """The cells, with outward normals. Those of the small ones are blurred."""
        graph, means = CellGraph.of_mesh(self.mesh), self._mean_normals[self.mesh.triangles]
        weights = graph.areas[:, None] / (_BLUR * self.tolerance) ** 2
        return replace(graph, normals=unit(weights * graph.normals + means.mean(axis=1)))

    @property
    def face_price(self) -> float:
        return _FACE_PRICE * self.tolerance**2

    def costs(self, cells: Indices, distances: Floats, normals: Floats) -> Floats:
        """The cost for a unit of area of cells that lie so far from a face with these normals."""
        cosines = dot(normals, self.graph.normals[cells])
        heights, tilts = (distances / self.tolerance) ** 2, 2 * (1 - cosines) / _TILT**2
        costs = _HEIGHT_COST * heights / (2 + heights) + _TILT_COST * tilts / (1 + tilts)
        return np.where((heights < REACH**2) & (cosines > _MIN_COSINE), costs, np.inf)

    @cached_property
    def bends(self) -> Floats:
        """At each vertex, about the square of the blur times the curvature."""
        return (1 / (length(self._mean_normals) + TINY) - 1).clip(0)

    @cached_property
    def freeform_costs(self) -> Floats:
        """The cost of each cell as freeform, which takes more control points where it bends."""
        bends = self.bends[self.mesh.triangles].min(axis=1)
        return FREEFORM_COST + _BEND_COST * bends / (bends + _HALF_BEND)

    @cached_property
    def link_prices(self) -> Floats:
        """The price of a border across each of the graph's links."""
        first, second = self.graph.pairs
        sides = np.argmax(self.mesh.opposite_faces[first] == second[:, None], axis=1)
        ends = self.mesh.halfedges[first, sides].T
        prices = _CREASE_PRICE + _SMOOTH_PRICE / (1 + self.bends[ends].mean(axis=0) / _HALF_BEND)
        return self.tolerance * prices * length(np.subtract(*self.mesh.points[ends]))
