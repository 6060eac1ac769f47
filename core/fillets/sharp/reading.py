"""Reading a selection as a blend region, which every fillet tool starts from."""

from collections.abc import Sequence
from dataclasses import replace

from ...base.arrays import Indices
from ...base.progress import PAUSE, Work, subtask
from ...mesh.orientation import orient_faces
from ...surfaces.analytic import AnalyticSurface
from ..neighborhood import FilletNeighborhood
from .blend_region import BlendRegion
from .exact_reading import ExactReader
from .scan_reading import read_scan


def read_region(
    full: FilletNeighborhood,
    thin: FilletNeighborhood,
    polygons: Indices,
    named: Sequence[AnalyticSurface],
    with_dependents: bool,
    reach: float = 0.0,
) -> Work[tuple[BlendRegion, Indices]]:
    """The region on `full`, and the run of rows that each of its triangles is in, or -1.

    A scan's walls are fitted on `thin`, which may be the same. `named` walls are the user's.
    `with_dependents` takes in the unselected blends that rest on the selected ones.
    Holes within `reach` count as walls, so that they can trim a new fillet.
    """
    yield PAUSE
    full = replace(full, mesh=orient_faces(full.mesh))
    reader = ExactReader(full, polygons, named, with_dependents, reach)
    yield PAUSE
    region = yield from subtask(reader.region(), 0, 0.6)
    return region or (yield from read_scan(full, thin, polygons, named)), reader.bevels.labels
