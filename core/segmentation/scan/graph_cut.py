"""Moving one region's border by a minimum cut: the expansion move of Boykov, Veksler and Zabih."""

import numpy as np

from ...base.arrays import Floats, Indices, Mask
from ...mesh.graphs import minimum_cut
from ..cells.cell_graph import CellGraph

_STEPS = 64  # For each unit of cost. Smaller differences are noise.
_MAX_GAIN = 1000.0  # Far above any sum of a cell's links, and far below an overflow.


def expand_label(
    graph: CellGraph, labels: Indices, label: int, cells: Indices, gains: Floats, prices: Floats
) -> Mask:
    """Decide which of these cells, given in ascending order, take the label.

    The choice maximizes the sum of their `gains`, less a price for each link between two labels.
    There is one of the `prices` for each of the graph's links.
    """
    own, others = graph.links_of(cells)
    prices = prices[graph.links.indptr[cells[own]] + np.arange(len(own)) - own.searchsorted(own)]
    positions = np.searchsorted(cells, others).clip(max=len(cells) - 1)
    is_free, is_alike = cells[positions] == others, labels[cells[own]] == labels[others]
    prices = np.where(is_free & ~is_alike, prices / 2, prices)
    # A cell gains a link that it mends by switching, and loses one that it breaks for certain.
    mends, breaks = (labels[others] == label) | (is_free & ~is_alike), is_alike & ~is_free
    gains = gains + np.bincount(own, prices * mends - prices * breaks, len(cells))

    arcs = np.column_stack([own, positions])[is_free]
    return minimum_cut(gains.clip(-_MAX_GAIN, _MAX_GAIN), arcs, prices[is_free], _STEPS)
