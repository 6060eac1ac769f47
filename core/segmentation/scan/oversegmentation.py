"""Clustering the cells of a scan into small, nearly flat clusters that do not cross its edges.

Neighbors merge by Ward's criterion on their normals (the L2,1 metric of variational shape
approximation), many at a time. So a plane becomes one cluster, and a cylinder a few strips.
"""

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, group_sums, unit
from ...base.progress import Work
from ...mesh.graphs import distinct_links
from ..cells.cell_graph import CellGraph

SAMPLES = 32  # For each cluster. Twice that determines a torus well, and is quick.

_USUAL_LEAN = np.radians(10)  # Of a cell from its cluster. It is then drawn a quarter as often.
# The most that a merge may cost: the area of one square of the mesh, tilted by this many radians.
_MAX_TILT = 0.5
_STEP_WIDTH = 3.0  # In spacings. A step between parallel clusters counts as a slope this wide.
_LEVELS = 4  # Of the cost limit, each four times the last, so that the cheap merges come first.
_MAX_CLUSTERS = 5000  # The limit rises until there are no more, which bounds the later work.
_STALLED = 0.04  # A level ends when no more than this share of the clusters can still merge.


def oversegment(graph: CellGraph, spacing: float) -> Work[tuple[Indices, Indices]]:
    """Return the cluster of each cell, and the pairs of clusters that touch."""
    first, second = graph.pairs
    links = np.column_stack([first, second])[first < second]
    areas, centers, normals = graph.areas + TINY, graph.centers, graph.normals
    rng, steps = np.random.default_rng(0), []
    max_cost = (_MAX_TILT * spacing) ** 2
    limit = max_cost / 4 ** (_LEVELS - 1)
    costs = _ward_costs(areas, centers, normals, links, spacing)
    while len(links):
        yield 1 - len(areas) / len(graph)
        cheap = np.flatnonzero(costs < limit)
        partners = best_partners(len(areas), links.take(cheap, axis=0), costs[cheap])
        wants = partners != np.arange(len(areas))
        if wants.mean() <= _STALLED:
            if limit >= max_cost and len(np.unique(links)) <= _MAX_CLUSTERS:
                break
            limit *= 4
            continue
        # Random mating: those that move join those that stay, so that no chain forms.
        stays = ~wants | (rng.random(len(areas)) < 0.5)
        is_mutual = partners[partners] == np.arange(len(areas))
        stays[is_mutual] = (partners >= np.arange(len(areas)))[is_mutual]
        targets = np.where(~stays & stays[partners], partners, np.arange(len(areas)))
        is_kept = targets == np.arange(len(areas))
        labels, count = (np.cumsum(is_kept) - 1)[targets], int(is_kept.sum())
        signs = np.copysign(areas, dot(normals, normals[targets]))
        normals = unit(group_sums(labels, signs[:, None] * normals, count))
        centers = group_sums(labels, areas[:, None] * centers, count)
        areas = group_sums(labels, areas, count)
        centers /= areas[:, None]
        links = distinct_links(labels[links])
        costs = _ward_costs(areas, centers, normals, links, spacing)
        steps.append(labels)
    clusters = np.arange(len(areas))
    for labels in reversed(steps):
        clusters = clusters[labels]
    return clusters, links


def best_partners(count: int, links: Indices, costs: Floats) -> Indices:
    """For each item, the neighbor on its cheapest link, or the item itself if it has none."""
    order = np.argsort(-costs)  # Of several values for one item, the last stands.
    partners, ends = np.arange(count), links.take(order, axis=0)
    partners[ends.ravel()] = ends[:, ::-1].ravel()
    return partners


def _ward_costs(
    areas: Floats, centers: Floats, normals: Floats, links: Indices, spacing: float
) -> Floats:
    """The area times squared tilt that merging each pair would add. Normals have either sign."""
    first, second = links.T
    one, other = normals.take(first, axis=0), normals.take(second, axis=0)
    way = centers.take(second, axis=0) - centers.take(first, axis=0)
    share = areas[first] / (areas[first] + areas[second])
    cosines = dot(one, other)
    rise = share * dot(way, one) + np.copysign(1 - share, cosines) * dot(way, other)
    tilts = 2 - 2 * np.abs(cosines) + (rise / (_STEP_WIDTH * spacing)) ** 2
    return share * areas[second] * tilts


def sample_clusters(graph: CellGraph, clusters: Indices) -> tuple[Floats, Floats]:
    """Oriented points (n, 6, `SAMPLES`) spread over each cluster by area, and the clusters' areas.

    Cells that lean far from their cluster, as on a softened edge, are seldom drawn.
    """
    areas, normals, count = graph.areas + TINY, graph.normals, clusters.max() + 1
    reference = np.empty((count, 3))
    reference[clusters] = normals
    signed = np.copysign(areas, dot(normals, reference[clusters]))
    means = unit(group_sums(clusters, signed[:, None] * normals, count))
    weights = areas / (1 + (1 - dot(normals, means[clusters]) ** 2) / _USUAL_LEAN**2) ** 2
    rng = np.random.default_rng(0)
    drawn = draw_from_groups(clusters, weights, rng)
    shares = rng.dirichlet(np.ones(graph.corners.shape[1]), drawn.shape)
    points = np.einsum("nkc,nkcx->nxk", shares, graph.points[graph.corners[drawn]])
    return np.hstack([points, graph.normals[drawn].swapaxes(1, 2)]), group_sums(
        clusters, areas, count
    )


def draw_from_groups(groups: Indices, weights: Floats, rng: np.random.Generator) -> Indices:
    """`SAMPLES` members of each group in random order, each as often as its weight asks."""
    order, totals = np.argsort(groups, kind="stable"), np.bincount(groups, weights)
    running = np.cumsum((weights / totals[groups])[order])
    shares = rng.permuted(np.tile((np.arange(SAMPLES) + 0.5) / SAMPLES, (len(totals), 1)), axis=1)
    return order[np.searchsorted(running, np.arange(len(totals))[:, None] + shares)]
