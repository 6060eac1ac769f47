"""The borders between regions."""

from dataclasses import dataclass

from ...base.arrays import Floats, Indices
from ...part.model import Convexity

OUTSIDE = -1  # The node beyond a mesh's open boundary.


@dataclass(frozen=True, eq=False)
class Border:
    """A chain of edges between two nodes, from corner to corner or in a loop with no corner.

    Seen from outside the part, `left` lies to the left of the chain. It is the lower node, unless
    `right` is `OUTSIDE`. A point cloud has no edges, so there a pair of neighbors has one border,
    whose vertices are the points beside it, in no order.
    """

    left: int
    right: int
    vertices: Indices  # A loop does not repeat its first. A chain may end where it starts.
    closed: bool
    kind: Convexity  # Along most of the border.
    angles: Floats  # The turn of the normal across each edge, in radians. Positive is convex.
