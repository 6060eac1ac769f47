"""The artist's corrections to a segmentation: merging regions, and making or removing one.

A corrected region is fitted as by Fit Primitive, but never with a quadric. So the simplest shape
wins unless another is clearly better, and a sliver or a softened edge does not tilt a large face.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import TINY, Mask, indices_by_label, thinned
from ..base.constraints import HELD_SIZES, Constraints, as_vector
from ..base.errors import FitError
from ..base.progress import Work, subtask
from ..base.records import Record, label_of
from ..mesh.triangle_mesh import TriangleMesh
from ..primitives.fitting import fit_whole
from ..primitives.primitive_fit import PrimitiveFit
from ..primitives.request import PrimitiveRequest
from ..surfaces.analytic import AnalyticSurface, Shape
from .fits.fixed_sizes import fixed_sizes, with_fixed_sizes
from .segmentation import Segmentation

_FAR_DISTANCE = 0.02  # Of the region's size. The fit itself calls an RMS error this large poor.
_FAR_IN_NOISES = 5.0  # Times the RMS error. On a small region of a scan, noise alone goes far.
_MAX_SAG = 0.06  # Of the region's size. The sides of a hexagonal prism sag a little less.
_MAX_FAR_SHARE = 0.02  # Of the vertices or the area. Less may be stray points.
_MIN_ARC_OF_A_HOLE = np.radians(200)  # Clearly more than the half turn of a full round.
_MAX_RIM_SHARE = 0.1  # Of a region's cells. Two readings of one face differ by fewer.
_MAX_CHECKED_FACES = 5000  # A work limit, which still measures that share well.


@dataclass(frozen=True, eq=False)
class Correction:
    segmentation: Segmentation
    cells: Mask  # Those that the artist has decided.
    region: int  # The number of the region that was made, or -1 if there is none.
    warnings: tuple[str, ...] = ()

    def record(self) -> Record:
        """That of the region that was made."""
        whole = self.segmentation
        return (
            replace(whole, labels=np.where(self.cells, whole.labels, -1)).compacted().records()[0]
        )


@dataclass(frozen=True, kw_only=True)
class _RegionRequest(PrimitiveRequest):
    size_names: tuple[str, ...] = ()  # Only shapes that have these are tried.

    @property
    def may_sweep(self) -> bool:
        return False

    @property
    def shapes(self) -> list[Shape]:
        shapes = (shape for shape in super().shapes if not shape.is_quadric)
        return [own for own in shapes if all(own.name in HELD_SIZES[n] for n in self.size_names)]


def merge_regions(segmentation: Segmentation, selected: Mask, shape: str) -> Work[Correction]:
    """Make one region of the selected cells and of all the regions that they are in."""
    labels = segmentation.labels
    touched = np.unique(labels[selected & valid_cells(segmentation.mesh)])
    regions = touched[touched >= 0]
    if not len(regions):
        raise FitError("The selection is in no region. Use Set Region to make it one")
    if len(touched) == 1:
        raise FitError(
            f"The selection is all in region {regions[0]}. Select some of each region to merge, "
            "or use Set Region to change this one"
        )
    return (yield from merge_cells(segmentation, selected | np.isin(labels, regions), shape))


def merge_cells(segmentation: Segmentation, cells: Mask, shape: str) -> Work[Correction]:
    """Make one region of some cells.

    Sizes that are fixed on the largest region there stay so, unless another shape is asked for.
    """
    labels, mesh = segmentation.labels, segmentation.mesh
    if not len(members := np.flatnonzero(cells & (labels >= 0))):
        return (yield from set_region(segmentation, cells, shape, {}))
    areas = mesh.facets_at(members).weights if len(mesh.triangles) else None
    largest = segmentation.surfaces[int(np.bincount(labels[members], areas).argmax())]
    sizes = fixed_sizes(largest)
    if sizes and shape in ("AUTO", kept := largest.record()["shape"]):
        return (yield from set_region(segmentation, cells, kept, sizes))
    return (yield from set_region(segmentation, cells, shape, {}))


def set_region(
    segmentation: Segmentation, selected: Mask, shape: str, sizes: Mapping[str, float]
) -> Work[Correction]:
    """Make one region of the selected cells, of a primitive shape or AUTO, with `sizes` fixed.

    It takes the first number that it sets free, so that a region that is refitted keeps its color.
    """
    mesh = segmentation.mesh
    part = mesh.select_faces(selected) if len(mesh.triangles) else mesh.select_vertices(selected)
    fit = yield from _fit_region(part, shape, sizes)
    assert isinstance(fit.surface, AnalyticSurface)
    cells = selected & valid_cells(mesh)
    if not cells.any():
        raise FitError(
            "Every selected face has a vertex with no valid position (NaN or infinite). "
            "Select other faces"
        )
    labels, count = np.where(selected, -1, segmentation.labels), len(segmentation.surfaces)
    emptied = np.setdiff1d(segmentation.labels[selected], np.r_[labels, -1])
    labels[cells] = region = int(emptied.min(initial=count))
    surfaces = list(segmentation.surfaces)
    surfaces[region : region + 1] = [with_fixed_sizes(fit.surface, sizes)]
    corrected = replace(segmentation, labels=labels, surfaces=surfaces).compacted()
    warnings = fit.warnings or _stray_warnings(fit, part.finite())
    return Correction(corrected, selected, int(corrected.labels[cells.argmax()]), warnings)


def _fit_region(part: TriangleMesh, shape: str, sizes: Mapping[str, float]) -> Work[PrimitiveFit]:
    """The data alone picks the shape, since a sphere of nearly any size passes through two rims.

    A hole or a boss keeps its axis too. The closest fit of another size may lie against one wall.
    """
    request = _RegionRequest(shape=shape, constraints=Constraints(sizes=sizes))
    free = replace(request, constraints=Constraints(), size_names=tuple(sizes))
    ((fit, _),) = (yield from subtask(fit_whole(part, free), 0, 0.5)).fits
    if not sizes:
        return fit
    held, shape, pose = request.constraints, fit.record()["shape"], fit.surface.pose
    if shape != "SPHERE" and (fit.arc or 0) > _MIN_ARC_OF_A_HOLE:
        held = replace(held, axis=as_vector(pose.axis), through=as_vector(pose.origin))
    work = fit_whole(part, _RegionRequest(shape=shape, constraints=held))
    return (yield from subtask(work, 0.5, 0.5)).fits[0][0]


def unassign(segmentation: Segmentation, selected: Mask) -> Correction:
    """Take the selected cells out of their regions."""
    if (segmentation.labels[selected] < 0).all():
        raise FitError("The selection is in no region already. Select a colored part")
    labels = np.where(selected, -1, segmentation.labels)
    return Correction(replace(segmentation, labels=labels).compacted(), selected, -1)


def with_corrections(
    fresh: Segmentation, earlier: Segmentation, is_corrected: Mask
) -> Segmentation:
    """New regions, in which the corrected cells have those that they had before."""
    own = replace(earlier, labels=earlier.labels[is_corrected])
    both, mesh = fresh.with_part(is_corrected, own), fresh.mesh
    centers = mesh.facets_at().centers if len(mesh.triangles) else mesh.points
    for cells in indices_by_label(fresh.labels, len(fresh.surfaces)):
        rim, taken = cells[~is_corrected[cells]], both.labels[cells[is_corrected[cells]]]
        if not 0 < len(rim) < _MAX_RIM_SHARE * len(cells):
            continue
        # It is the corrected face again, with another outline. Its rim is no face of its own.
        if (owner := int(np.bincount(taken + 1).argmax()) - 1) >= 0:
            errors = np.abs(both.surfaces[owner].distance(centers[cells]))
            is_on = errors <= errors[both.labels[cells] == owner].max()
            both.labels[rim[is_on[~is_corrected[cells]]]] = owner
    return both.compacted()


def with_whole_regions(segmentation: Segmentation, cells: Mask) -> Mask:
    """Some cells, with the rim of each region that they nearly cover."""
    labels = segmentation.labels + 1
    is_covered = np.bincount(labels, ~cells) < _MAX_RIM_SHARE * np.bincount(labels)
    return cells | (is_covered[labels] & (labels > 0))


def valid_cells(mesh: TriangleMesh) -> Mask:
    """The triangles, or else the points, that have no NaN or infinite coordinate."""
    if mesh.finite() is mesh:
        return np.ones(len(mesh.triangles) or len(mesh.points), bool)
    is_valid = np.asarray(np.isfinite(mesh.points).all(axis=1))
    return np.asarray(is_valid[mesh.triangles].all(axis=1)) if len(mesh.triangles) else is_valid


def _stray_warnings(fit: PrimitiveFit, part: TriangleMesh) -> tuple[str, ...]:
    """A warning if some of the region lies far off, although the fit calls itself good.

    The fit may have left a face out. Or the vertices fit and the faces do not, as on two end caps.
    """
    limit = max(_FAR_DISTANCE * part.size, _FAR_IN_NOISES * fit.deviation.inlier_rms)
    facets = part.facets_at(thinned(len(part.triangles), _MAX_CHECKED_FACES))
    is_far = np.abs(fit.surface.distance(facets.centers)) > max(limit, _MAX_SAG * part.size)
    share = max(
        float(np.mean(np.abs(fit.deviation.distances) > limit)),
        float(facets.weights @ is_far / (facets.weights.sum() + TINY)),
    )
    if share <= _MAX_FAR_SHARE:
        return ()
    label = label_of(fit.surface.record()["shape"])
    return (f"{share:.0%} of the region lies far off its {label}. Check that it is one surface",)
