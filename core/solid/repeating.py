"""Solving a body once, however many copies of it a mesh holds."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Index, Indices, indices_by_label, mask_of, pair_keys, renumber
from ..base.progress import Work
from ..mesh.copies import Copy, copies_in
from ..mesh.graphs import components, graph_of
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import kd_tree
from ..part.model import Part
from ..surfaces.analytic import AnalyticSurface
from .patches import Patches
from .tessellation import Tessellation

# For patches, and the polygon of each of their triangles: the mended patches and their solid.
Build = Callable[[Patches, Indices], Work[tuple[Patches, Tessellation]]]


def originals_among(count: int, copies: Sequence[Copy]) -> Indices:
    """The triangles that are in no copy."""
    copied = np.concatenate([np.empty(0, Index), *(copy.triangles for copy in copies)])
    return np.flatnonzero(~mask_of(copied, count))


def with_copied_regions(
    labels: Indices, surfaces: Sequence[AnalyticSurface], copies: Sequence[Copy]
) -> tuple[Indices, list[AnalyticSurface]]:
    """The labels and the surfaces, after each copy has been given those of its original."""
    labels, surfaces = labels.copy(), list(surfaces)
    for copy in copies:
        regions = _copy_labels(labels, copy, len(surfaces))
        surfaces += [surfaces[region].moved(copy.motion) for region in regions]
    return labels, surfaces


def built_once(
    patches: Patches, polygons: Indices, build: Build
) -> Work[tuple[Patches, Tessellation]]:
    """What `build` gives. It sees no body that has the shape and the regions of another."""
    mesh = patches.mesh
    copies = [] if patches.spacing else [own for own in copies_in(mesh) if _is_alike(patches, own)]
    if not copies:
        return (yield from build(patches, polygons))
    kept = originals_among(len(mesh.triangles), copies)
    own_mesh = replace(mesh, triangles=mesh.triangles[kept])
    originals = replace(patches, mesh=own_mesh, labels=patches.labels[kept]).connected()
    built, tessellation = yield from build(originals, polygons[kept])
    labels = np.full(len(mesh.triangles), -1)
    labels[kept] = built.labels
    tessellation, labels = _with_copies(tessellation, mesh, labels, copies)
    surfaces = [face.surface for face in tessellation.solid.faces.values()]
    return replace(patches, labels=labels, surfaces=surfaces), tessellation


def _is_alike(patches: Patches, copy: Copy) -> bool:
    """Whether the artist has left a copy's regions as its original's are."""
    first, second = patches.labels[copy.originals], patches.labels[copy.triangles]
    count = len(patches.surfaces) + 1
    pairs = np.array(np.divmod(np.unique(pair_keys(first + 1, second + 1, count)), count)) - 1
    if any(len(np.unique(own)) < pairs.shape[1] for own in pairs):
        return False
    names = np.array([*(surface.name for surface in patches.surfaces), ""])[pairs]
    return bool((names[0] == names[1]).all() and not np.r_[patches.is_typed, False][pairs].any())


def _copy_labels(labels: Indices, copy: Copy, first: int) -> list[int]:
    """Give a copy new labels from `first` on. Return the original's, in the same order."""
    own = labels[copy.originals]
    labels[copy.triangles] = -1
    originals, numbers = renumber(own[own >= 0])
    labels[copy.triangles[own >= 0]] = first + numbers
    return originals.tolist()


def _with_copies(
    tessellation: Tessellation, mesh: HalfedgeMesh, labels: Indices, copies: Sequence[Copy]
) -> tuple[Tessellation, Indices]:
    """The solid and the face of each triangle, with the copies added to both."""
    labels, kept = labels.copy(), originals_among(len(labels), copies)
    bodies, free = components(len(labels), mesh.face_links), kept[labels[kept] < 0]
    part = tessellation.solid
    owners = _bodies_of_facets(part, mesh.facets.centers[free], bodies[free])
    shells, count = [tessellation], len(part.faces)
    for copy in copies:
        faces = _copy_labels(labels, copy, count)
        facets = part.facets[owners == bodies[copy.originals[0]]]
        shells.append(tessellation.shell(faces, facets).moved(copy.motion))
        count += len(faces)
    whole, members = Tessellation.joined(shells), indices_by_label(labels, count)
    own = {n: replace(face, triangles=members[n]) for n, face in whole.solid.faces.items()}
    return replace(whole, solid=replace(whole.solid, faces=own)), labels


def _bodies_of_facets(part: Part, centers: Floats, bodies: Indices) -> Indices:
    """The body of each facet, given the free triangles'. Bodies may touch, so neighbors vote."""
    if not len(part.facets):
        return bodies[:0]
    nearest = kd_tree(centers).query(part.points[part.facets].mean(axis=1))[1]
    sides = np.vstack([part.facets[:, :2], part.facets[:, 1:]])
    sets = renumber(components(len(part.points), sides)[part.facets[:, 0]])[1]
    return graph_of(max(sets.max(), bodies.max()) + 1, np.c_[sets, bodies[nearest]]).argmax(1)[sets]
