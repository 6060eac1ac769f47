"""Which cells of a source lie under some faces of its rebuilt part."""

import numpy as np

from ..base.arrays import Floats, Mask, dot, thinned
from ..base.progress import Work, by_chunks
from ..mesh.proximity import TriangleTree
from ..mesh.samples import Facets
from ..mesh.triangle_mesh import TriangleMesh
from .flaws import FAR

_SAMPLES, _CHUNK = 2000, 10_000  # Work limits: to measure the error, and on one step.
_USUAL_SHARE = 0.95  # Of the cells. The others are dents, and corners that were softened.


def cells_under(source: TriangleMesh, corners: Floats, is_chosen: Mask) -> Work[Mask]:
    """The triangles or points that are nearest to the chosen ones of a part's triangles (m, 3, 3).

    A scan may be warped by more than its walls are thick. So each triangle looks from just outside.
    """
    is_cloud = not len(source.triangles)
    places = source.points if is_cloud else source.facets_at().centers
    chosen, reach = corners[is_chosen].reshape(-1, 3), 2 * FAR * source.finite().size
    is_near = (places > chosen.min(axis=0) - reach) & (places < chosen.max(axis=0) + reach)
    is_under = is_near.all(axis=1)
    if not len(near := np.flatnonzero(is_under)):
        return is_under
    tree, places = (yield from TriangleTree.of(corners)), places[near]
    if not is_cloud:
        normals, some = source.facets_at(near).normals, thinned(len(near), _SAMPLES)
        found = tree.nearest(places[some])
        way = np.sign(dot(normals[some], Facets.by_area(corners[found.triangles]).normals).sum())
        places = places + way * min(np.quantile(found.distances, _USUAL_SHARE), reach) * normals
    is_under[near] = yield from by_chunks(
        lambda own: is_chosen[tree.nearest(own).triangles], places, _CHUNK
    )
    return is_under
