"""Dropping the small faces that lie among freeform, as those that fit it by chance do."""

import numpy as np

from ...base.arrays import Indices
from ..cells.cell_graph import CellGraph

_MAX_FREE_OUTLINE = 0.5  # Of its outline. A designed face has other faces along most of it.
_MAX_SHARE = 0.015  # Of the area. A larger face stands by itself.
_ROUNDS = 3  # A work limit: dropping a face leaves its neighbors beside freeform.


def without_lone_faces(graph: CellGraph, labels: Indices) -> Indices:
    first, second = graph.pairs
    is_small = np.bincount(labels + 1, graph.areas) < _MAX_SHARE * graph.areas.sum()
    for _ in range(_ROUNDS):
        crosses = labels[first] != labels[second]
        votes = (labels[second[crosses]] < 0) - _MAX_FREE_OUTLINE
        is_lone = is_small & (np.bincount(labels[first[crosses]] + 1, votes, len(is_small)) > 0)
        labels = np.where(is_lone[labels + 1], -1, labels)
    return labels
