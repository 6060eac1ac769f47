"""The ways in which a rebuilt part is not its source, as warnings that say where."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Indices, Mask, thinned
from ..mesh.graphs import components
from ..mesh.preparation import invalid_vertex_warnings
from .comparison import Comparison
from .patches import Patches
from .source import Source
from .tessellation import Tessellation

# Of the diagonal. The promise is 2%, and the chords of the part's own mesh may add the rest.
FAR = 0.018

_ORGANIC_SHARE = 0.6  # Of the area. A mesh that keeps more of its facets was sculpted.
_MAX_POINTS = 20_000  # A work limit on the places that are marked.


@dataclass(frozen=True, eq=False)
class Flaws:
    warnings: list[str]
    points: Floats  # On the solid at size 1: where it is far from the source, or open.
    left_out: Indices  # The source's triangles that are no part of it.


def flaws_of(
    source: Source,
    patches: Patches,
    tessellation: Tessellation,
    comparison: Comparison,
    is_left_out: Mask,
) -> Flaws:
    far = comparison[~comparison.is_left_out & (np.abs(comparison.errors) > FAR * source.diagonal)]
    openings = tessellation.points[tessellation.open_edges].mean(axis=1)
    warnings = [
        *_far_warnings(source, far[far.is_inlier], "Correct the regions there, and rebuild"),
        *_far_warnings(
            source, far[far.is_over_gap], "A gap in the scan was closed there. Check it"
        ),
        *_left_out_warnings(source, is_left_out),
        *invalid_vertex_warnings(source.given, source.given.finite()),
        *_open_warnings(source, openings),
        *_facet_warnings(patches),
    ]
    points = np.vstack([far.on_solid, openings])
    left_out = source.given_triangles(is_left_out) if is_left_out.any() else source.kept[:0]
    return Flaws(warnings, points[thinned(len(points), _MAX_POINTS)], left_out)


def _far_warnings(source: Source, far: Comparison, remedy: str) -> list[str]:
    if not len(far.errors):
        return []
    worst = int(np.abs(far.errors).argmax())
    return [
        f"The part is up to {abs(far.errors[worst]) / source.diagonal:.1%} of its size from the "
        f"source, at {_place(source, far.on_solid[worst])}. Select Flaws shows where. {remedy}"
    ]


def _left_out_warnings(source: Source, is_left_out: Mask) -> list[str]:
    if not is_left_out.any():
        return []
    mesh, facets = source.mesh, source.mesh.facets[is_left_out]
    triangles = mesh.triangles[is_left_out]
    pieces = components(len(mesh.points), np.vstack([triangles[:, :2], triangles[:, 1:]]))
    areas = np.bincount(owners := pieces[triangles[:, 0]], facets.weights)
    largest = facets[owners == areas.argmax()]
    place = _place(source, np.average(largest.centers, axis=0, weights=largest.weights))
    count = np.count_nonzero(areas)
    subject = "A piece of the source was" if count == 1 else f"{count} pieces of the source were"
    return [
        f"{subject} left out, such as a flake, a fin or an inner wall: "
        f"{_percent(areas.sum() / mesh.facets.weights.sum())} of the area, most at {place}. "
        "Select Left Out shows where. Close or separate what you need, and rebuild"
    ]


def _open_warnings(source: Source, openings: Floats) -> list[str]:
    if not len(openings):
        return []
    place = f"at {_place(source, openings[0])}"
    if source.is_closed:
        return [
            f"The mesh is closed, but its part came out open {place}, so it is a shell and not a "
            "solid. Select Flaws shows where. Remove the doubled or inner faces there, and rebuild"
        ]
    return [
        f"The mesh is open or cracked {place}, so this is a shell and not a solid. "
        "Select Flaws shows where. Fill its holes and join its edges first"
    ]


def _facet_warnings(patches: Patches) -> list[str]:
    if (patches.labels >= 0).all():
        return []
    if patches.free_share > _ORGANIC_SHARE:
        return [
            f"{_percent(patches.free_share)} of the area keeps its facets, since it is no designed "
            "surface. For an organic shape, use Fit Subdivision Cage"
        ]
    return [
        f"{_percent(patches.free_share)} of the area keeps its facets, since no face would close "
        "there. Select Facets shows where. Mend the mesh or its regions there"
    ]


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _place(source: Source, point: Floats) -> str:
    """A point's coordinates in the source's space, to about a thousandth of the size."""
    decimals = max(2 - int(np.floor(np.log10(source.placement.scale))), 0)
    return "({})".format(", ".join(f"{x:z.{decimals}f}" for x in source.placement(point)))
