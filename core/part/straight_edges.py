"""Finding the edges that are plainly straight, all at once. Most edges of most parts are."""

from collections.abc import Mapping

import numpy as np

from ..base.arrays import Floats, dot, length, unit
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.surface_table import offsets_by_label
from .edge_fitting import ACCURACY
from .model import NO_FACE, Part

_CHECKS = np.linspace(0, 1, 5)[:, None]  # A line that meets a torus five times lies on it.


def straight_edges(part: Part, paths: Mapping[int, Floats], shortest: float) -> dict[int, float]:
    """The edges whose guides have hardly moved, and whose chords lie on both of their faces.

    Each comes with its distance from those.
    """
    rigid = {n: face for n, face in part.faces.items() if type(face.surface) is not BSplineSurface}
    labels = {index: label for label, index in enumerate(rigid)}
    edges = [
        index
        for index in paths
        if NO_FACE not in (sides := part.sides[index]) and all(own in labels for own in sides)
    ]
    if not edges:
        return {}
    counts = np.array([len(paths[index]) for index in edges])
    firsts, owners = np.cumsum(counts) - counts, np.arange(len(edges)).repeat(counts)
    points = np.vstack([paths[index] for index in edges])
    guides = np.vstack([part.edges[index].path(part.points) for index in edges])
    starts, chords = points[firsts], points[firsts + counts - 1] - points[firsts]
    strays = length(np.cross(points - starts[owners], unit(chords)[owners]))
    spans = dot(chords, unit(guides[firsts + counts - 1] - guides[firsts]))
    moves = np.maximum.reduceat(length(points - guides), firsts)
    is_plain = (spans > shortest) & (moves < spans / 4) & (moves < shortest + 100 * ACCURACY)
    is_plain &= np.maximum.reduceat(strays, firsts) < ACCURACY

    pairs = np.array([[labels[face] for face in part.sides[index]] for index in edges])
    checks = (starts[:, None] + _CHECKS * chords[:, None]).reshape(-1, 3).repeat(2, axis=0)
    surfaces = [face.surface for face in rigid.values()]
    distances = offsets_by_label(surfaces, np.tile(pairs, len(_CHECKS)).ravel(), checks)[0]
    errors = np.abs(distances).reshape(len(edges), -1).max(axis=1)
    found = np.flatnonzero(is_plain & (errors < ACCURACY)).tolist()
    return {edges[row]: float(errors[row]) for row in found}
