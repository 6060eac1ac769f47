"""Merging clusters bottom-up by the error of one primitive through both, and keeping what lasts.

A true face forms at about the error of the scan, and takes in little more until the error is many
times that. A piece of a freeform surface is swallowed soon after it forms. The logarithm of that
ratio is a node's persistence. It needs no tolerance, so a warped face counts as a clean one does.

Every node is stood for by `SAMPLES` oriented points, so a merge costs the same at any size.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, chunks, edge_keys, mask_of
from ...base.progress import PAUSE, Work
from ..fits.batch_fits import BATCH, FITS, centered
from .oversegmentation import SAMPLES, best_partners, draw_from_groups

_KEPT_SAMPLES = 27  # Of each side's 32. The worst few lie on softened edges or are spikes.
_FLOOR_QUANTILE = 0.3  # Of the area. The clusters in it hold no edge, so their error is noise.
_MINOR_AREA = 0.2  # Several neighbors below this share of a node's area may join it at once.
_MINOR_ERROR = 1.2  # They do so only at up to this many times the error that it accepts anyway.
_STALE_GROWTH = 1.1  # A node that has grown by this factor has all of its links fitted again.
_OUTGROWN = 1.3  # A node lasts until an ancestor has this many times its area.
_MAX_ERROR_PER_WIDTH = 0.2  # At this error any shape passes for any other, so no node lasts longer.
_WIDTH_PER_DEVIATION = 4.9  # A square is then as wide as its diagonal.


@dataclass(frozen=True, eq=False)
class MergeTree:
    """A forest whose first nodes are the clusters. A parent comes after its children."""

    parents: Indices  # A root is its own parent.
    areas: Floats
    errors: Floats  # The RMS error at which each node formed. It never falls toward the root.
    widths: Floats
    floor: float  # The error that the scan's noise and resolution account for.

    def successors(self, growth: float) -> Indices:
        """Each node's first ancestor with `growth` times its area, or -1 if it has none."""
        ancestors, limits = np.arange(len(self.parents)), growth * self.areas
        while True:
            is_alike = self.areas[ancestors] < limits
            climbs = is_alike & (self.parents[ancestors] != ancestors)
            if not climbs.any():
                return np.where(is_alike, -1, ancestors)
            ancestors[climbs] = self.parents[ancestors[climbs]]

    def persistence(self, floor: float) -> Floats:
        """The log of the factor by which each node's error rises before the node is outgrown."""
        ends = self.errors_at(self.successors(_OUTGROWN))
        return np.log(ends / np.hypot(self.errors, floor) + TINY)

    def errors_at(self, successors: Indices) -> Floats:
        """The error of each node's successor, up to the most that the node can outlast."""
        return np.minimum(
            np.r_[self.errors, np.inf][successors], _MAX_ERROR_PER_WIDTH * self.widths
        )

    def lineage(self, node: int) -> list[int]:
        """The node and all of its ancestors."""
        nodes = [node]
        while (parent := int(self.parents[nodes[-1]])) != nodes[-1]:
            nodes.append(parent)
        return nodes

    def preorder(self) -> tuple[Indices, Indices]:
        """Each node's rank in a depth-first walk, and the number of nodes in its subtree."""
        parents, sizes = self.parents.tolist(), [1] * len(self.parents)
        ranks = [0] * len(parents)  # At first, counted from the node's parent.
        total = 0
        for node, parent in enumerate(parents):
            if parent == node:
                ranks[node], total = total, total + sizes[node]
            else:
                ranks[node], sizes[parent] = sizes[parent], sizes[parent] + sizes[node]
        for node in reversed(range(len(parents))):
            if parents[node] != node:
                ranks[node] += ranks[parents[node]]
        return np.array(ranks), np.array(sizes)

    def choose(self, merits: Floats) -> Indices:
        """Pick the disjoint nodes of the most total merit. Return the one that holds each node.

        A node that lies in none of them gets -1.
        """
        parents, own, below = self.parents.tolist(), merits.tolist(), [0.0] * len(merits)
        for node, parent in enumerate(parents):
            if parent != node:
                below[parent] += max(below[node], own[node])
        owners = np.where(merits > below, np.arange(len(merits)), -1).tolist()
        for node in reversed(range(len(owners))):
            if owners[parents[node]] >= 0:
                owners[node] = owners[parents[node]]
        return np.array(owners)


def build_tree(
    samples: Floats, areas: Floats, links: Indices, min_floor: float, lever: float
) -> Work[MergeTree]:
    """Merge linked clusters, given by oriented points (n, 6, `SAMPLES`), until no link is left.

    An error in a normal counts as the distance that it makes over the length `lever`.
    """
    count, total, link_count = len(areas), 2 * len(areas), len(links)
    selves = np.arange(count).repeat(2).reshape(-1, 2)
    errors = yield from _merge_errors(samples, areas, selves, min_floor, lever)
    order = np.argsort(errors)
    typical = order[np.searchsorted(np.cumsum(areas[order]), _FLOOR_QUANTILE * areas.sum())]
    floor = max(min_floor, float(errors[typical]))

    samples, areas, errors = (
        np.concatenate([a, np.zeros_like(a)]) for a in (samples, areas, errors)
    )
    parents, fitted_areas, rng = np.arange(total), areas.copy(), np.random.default_rng(0)
    costs = yield from _merge_errors(samples, areas, links, floor, lever)
    while len(links):
        yield 1 - len(links) / link_count
        movers, targets, mover_costs = _next_merges(areas[:count], errors[:count], links, costs)
        hosts, slots = np.unique(targets, return_inverse=True)
        made, children = count + np.arange(len(hosts)), np.r_[hosts, movers]
        parents[hosts], parents[movers] = made, made[slots]
        np.add.at(areas, parents[children], areas[children])
        np.maximum.at(errors, parents[children], errors[children])
        np.maximum.at(errors, parents[movers], mover_costs)
        donors = children[draw_from_groups(parents[children] - count, areas[children], rng)]
        samples[made] = samples[donors, :, np.arange(SAMPLES)].swapaxes(1, 2)
        count += len(made)

        has_grown = areas[made] > _STALE_GROWTH * fitted_areas[hosts]
        fitted_areas[made] = np.where(has_grown, areas[made], fitted_areas[hosts])
        is_stale = mask_of(np.r_[movers, hosts[has_grown]], total)[links].any(axis=1)
        kept = _distinct(links := parents[links], is_stale, total)
        links, costs, is_stale = links[kept], costs[kept], is_stale[kept]
        costs[is_stale] = yield from _merge_errors(samples, areas, links[is_stale], floor, lever)

    widths = np.minimum(_middle_extents(samples[:count, :3]), 2 * np.sqrt(areas[:count]))
    return MergeTree(parents[:count], areas[:count], errors[:count], widths, floor)


def _middle_extents(points: Floats) -> Floats:
    """How wide each group of points (n, 3, k) is across its length, so that a bar is narrow."""
    offsets = points - points.mean(axis=2, keepdims=True)
    variances = np.linalg.eigvalsh(offsets @ offsets.swapaxes(1, 2) / points.shape[2])[:, 1]
    return _WIDTH_PER_DEVIATION * np.sqrt(np.abs(variances))


def _next_merges(
    areas: Floats, errors: Floats, links: Indices, costs: Floats
) -> tuple[Indices, Indices, Floats]:
    """The nodes that join a neighbor in this round, those neighbors, and the errors.

    Two nodes merge if each is the other's cheapest neighbor. A large node also takes in its minor
    neighbors together, or it would need a round for each.
    """
    nodes, least = np.arange(len(areas)), np.full(len(areas), np.inf)
    partners = best_partners(len(areas), links, costs)
    np.minimum.at(least, links.ravel(), costs.repeat(2))
    is_smaller = np.where(areas == areas[partners], nodes < partners, areas < areas[partners])
    is_cheap = least <= _MINOR_ERROR * np.maximum(least, errors)[partners]
    is_minor = (areas < _MINOR_AREA * areas[partners]) & is_cheap
    moves = ((partners[partners] == nodes) & is_smaller) | is_minor
    movers = np.flatnonzero(moves & ~moves[partners])
    return movers, partners[movers], least[movers]


def _distinct(links: Indices, is_stale: Mask, count: int) -> Indices:
    """The index of one link between each two different nodes, and a fresh one if there is any."""
    order = np.flatnonzero(links[:, 0] != links[:, 1])
    order = order[np.argsort(is_stale[order], kind="stable")]
    keys = edge_keys(links[order, 0], links[order, 1], count)
    return order[np.unique(keys, return_index=True)[1]]


def _merge_errors(
    samples: Floats, areas: Floats, links: Indices, floor: float, lever: float
) -> Work[Floats]:
    """For each link, the error of the best primitive through both ends, on the worse end.

    Taking the worse end keeps a large face from swallowing a small one unnoticed.
    """
    errors = np.full(len(links), 1.0)  # The size of the whole mesh, for a fit that breaks down.
    for batch in chunks(len(links), BATCH):
        yield PAUSE
        both = np.concatenate([samples[ends] for ends in links[batch].T], axis=2)
        weights = np.sqrt(areas[links[batch]])
        shares = (weights / weights.sum(axis=1, keepdims=True) / SAMPLES).repeat(SAMPLES, axis=1)
        (points, radii), normals = centered(both[:, :3], shares), both[:, 3:]
        best = errors[batch]
        for residuals, _, penalty in FITS:
            if not len(poor := np.flatnonzero(best > penalty * floor)):
                break
            distances, fitted = residuals(points[poor], normals[poor], shares[poor])
            turns = np.abs(2 - 2 * np.abs(np.einsum("gxs,gxs->gs", fitted, normals[poor])))
            squares = (radii[poor, None] * distances) ** 2 + lever**2 * turns
            kept = np.sort(squares.reshape(-1, 2, SAMPLES), axis=2)[:, :, :_KEPT_SAMPLES]
            best[poor] = np.fmin(best[poor], penalty * np.sqrt(kept.mean(axis=2).max(axis=1)))
        errors[batch] = best
    return errors
