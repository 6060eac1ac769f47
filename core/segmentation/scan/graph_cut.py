"""Moving one region's border by a minimum cut: the expansion move of Boykov, Veksler and Zabih."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ...base.arrays import Floats, Indices, Mask, mask_of
from ...mesh.graphs import graph_of
from ..cells.cell_graph import CellGraph

_STEPS = 64  # For each unit of cost, since scipy's flows are whole numbers.
_MAX_GAIN = 1000.0  # Far above any sum of a cell's links, and far below an overflow.


def expand_label(
    graph: CellGraph, labels: Indices, label: int, cells: Indices, gains: Floats, stiffness: Floats
) -> Mask:
    """Decide which of these cells, given in ascending order, take the label.

    The choice maximizes the sum of their `gains`, less a price for each link between two labels.
    A link costs the smaller `stiffness` of its two cells.
    """
    own, others = graph.links_of(cells)
    prices = np.minimum(stiffness[cells[own]], stiffness[others])
    positions = np.searchsorted(cells, others).clip(max=len(cells) - 1)
    is_free, is_alike = cells[positions] == others, labels[cells[own]] == labels[others]
    prices = np.where(is_free & ~is_alike, prices / 2, prices)
    # A cell gains a link that it mends by switching, and loses one that it breaks for certain.
    mends, breaks = (labels[others] == label) | (is_free & ~is_alike), is_alike & ~is_free
    gains = gains + np.bincount(own, prices * mends - prices * breaks, len(cells))

    source, sink, nodes = len(cells), len(cells) + 1, np.arange(len(cells))
    terminals = np.column_stack(
        [np.where(gains > 0, source, nodes), np.where(gains > 0, nodes, sink)]
    )
    arcs = np.vstack([terminals, np.column_stack([own, positions])[is_free]])
    capacities = np.r_[np.minimum(np.abs(gains), _MAX_GAIN), prices[is_free]]
    network = graph_of(sink + 1, arcs, np.round(_STEPS * capacities).astype(np.int32))
    residual = (network - maximum_flow(network, source, sink).flow) > 0
    return mask_of(breadth_first_order(residual, source, return_predecessors=False), sink + 1)[
        :source
    ]
