"""Extrusions and revolves as faces of a solid. They meet their neighbors as primitives do."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Indices, dot, indices_by_label, rms, thinned
from ...base.progress import PAUSE, Work
from ...mesh.graphs import components
from ...mesh.samples import Samples
from ...mesh.triangle_mesh import TriangleMesh
from ...part.model import Convexity
from ...segmentation.graph.mesh_borders import mesh_borders
from ...surfaces.surface_table import offsets_by_label
from ...surfaces.sweeps import SWEEPS, Revolve, Sweep
from ...sweeps.axes import sliding_share
from ...sweeps.fitting import search_sweep
from ..patches import Patches
from .piece import Piece

# Lengths are shares of the part's size.
_MAX_EXACT_ERROR = 2e-5  # RMS. An exporter keeps its vertices nearer than this.
_MAX_SCAN_ERROR = 0.12  # RMS, in spacings. It is a scanner's noise, with a little warp.
_MIN_REDUNDANCY = 1.8  # Vertices for each station of the profile. Two rims give 2.
_MIN_VERTICES = 12  # Fewer show no curve.
_MIN_SHARES = 0.45, 0.9  # Of the normals that slide along the sweep: on a scan, on an exact mesh.
_MIN_PATCH_SHARE = 0.75  # The same for the normals of primitives that approximate a sweep.
_MIN_COSINE = np.cos(np.radians(25))  # Between an exact triangle and a surface that it lies along.
_MIN_GAIN = 0.8  # A sweep replaces a scan's primitives if it leaves this share of their error.
_MAX_GENTLE_ANGLE = np.radians(20)  # Primitives that only follow a smooth curve meet at less.
_MIN_RUN = 3  # Patches. Two that touch are a designer's.
_MARGIN = 0.03  # By this much, and by a few spacings, a profile runs on past its face.
_MAX_POINTS = 4000  # A work limit on measuring.


def sweep_on(piece: Piece) -> Work[Sweep | None]:
    """The smooth sweep that all of a piece lies on, if there is one."""
    mesh, margin = piece.mesh, _MARGIN + 3 * piece.spacing
    if len(mesh.points) < _MIN_VERTICES:
        return None
    # The rim of a scan's face is softened, and would put a hook on the profile.
    inner = _without_rim(piece) if piece.spacing else mesh
    for kind in SWEEPS.values() if len(inner.points) >= _MIN_VERTICES else ():
        share = _MIN_SHARES[not piece.spacing]
        found = yield from search_sweep(kind, inner.normalized(), min_share=share)
        if (
            found is None
            or found.redundancy < _MIN_REDUNDANCY
            or len(found.surface.profile.corners)
        ):
            continue
        sweep = with_margin(found.surface.moved(inner.placement), margin)
        error = rms(sweep.distance(inner.points[thinned(len(inner.points), _MAX_POINTS)]))
        if piece.spacing:
            is_on = error < _MAX_SCAN_ERROR * piece.spacing
        else:
            cosines = np.abs(dot(sweep.normal(mesh.facets.centers), mesh.facets.normals))
            is_on = error < _MAX_EXACT_ERROR + mesh.quantization and bool(
                (cosines > _MIN_COSINE).all()
            )
        if is_on and not (kind is Revolve and sweep.profile.closed):  # That would need two seams.
            return sweep
    return None


def with_margin(sweep: Sweep, margin: float) -> Sweep:
    """The sweep with its profile drawn out at both ends, but not across its axis."""
    if (profile := sweep.profile).closed:
        return sweep
    radii = profile.controls[[0, -1], 0] if isinstance(sweep, Revolve) else np.full(2, np.inf)
    return replace(
        sweep, profile=profile.extended(*np.minimum(margin, 0.9 * radii * (radii > 1e-9 * margin)))
    )


def with_sweeps(patches: Patches) -> Work[Patches]:
    """A scan's connected patches, with one sweep for each run of them that only approximates it."""
    nodes, borders = yield from mesh_borders(patches.mesh, patches.labels, patches.surfaces)
    links = [
        (own.left, own.right)
        for own in borders
        if own.kind is not Convexity.OPEN
        and (own.kind is Convexity.SMOOTH or np.median(np.abs(own.angles)) < _MAX_GENTLE_ANGLE)
    ]
    runs = components(int(nodes.max()) + 1, np.reshape(links, (-1, 2)))
    has_free = np.bincount(runs, np.arange(len(runs)) >= len(patches.surfaces)) > 0
    labels, surfaces = patches.labels.copy(), list(patches.surfaces)
    members = indices_by_label(runs[nodes], len(has_free))
    for run in np.flatnonzero((np.bincount(runs) >= _MIN_RUN) | has_free).tolist():
        piece = Piece(patches.mesh, members[run], patches.spacing, members[run])
        yield PAUSE
        sweep = (yield from sweep_on(piece)) if _may_slide(patches, members[run]) else None
        if sweep and _is_closer(sweep, patches, members[run]):
            labels[members[run]] = len(surfaces)
            surfaces.append(sweep)
    return replace(patches, labels=labels, surfaces=surfaces).connected()


def _may_slide(patches: Patches, cells: Indices) -> bool:
    """A quick test by the patches' own normals, which have no noise."""
    cells = cells[thinned(len(cells), _MAX_POINTS)]
    cells = cells[patches.labels[cells] >= 0]
    if len(cells) < _MIN_VERTICES:
        return True
    points = patches.mesh.facets.centers[cells]
    normals = offsets_by_label(patches.surfaces, patches.labels[cells], points)[1]
    return sliding_share(Samples.of(points), normals) > _MIN_PATCH_SHARE


def _is_closer(sweep: Sweep, patches: Patches, cells: Indices) -> bool:
    cells = cells[thinned(len(cells), _MAX_POINTS)]
    points, labels = patches.mesh.facets.centers[cells], patches.labels[cells]
    errors = np.where(
        labels < 0, patches.spacing, offsets_by_label(patches.surfaces, labels, points)[0]
    )
    is_closer = np.mean(np.abs(sweep.distance(points))) < _MIN_GAIN * np.mean(np.abs(errors))
    return bool(is_closer and sweep.profile.spline_share > 0)


def _without_rim(piece: Piece) -> TriangleMesh:
    mesh = piece.mesh
    is_rim = mesh.touching(
        mesh.vertices_of(mesh.touching(mesh.vertices_of(mesh.is_boundary.any(axis=1))))
    )
    return mesh.select_faces(~is_rim)
