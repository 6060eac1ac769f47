"""Giving the faces' surfaces the poses in which their meshes line up with each other."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, length, thinned, unit
from ..base.pose import Pose
from ..part.model import FaceSurface
from ..surfaces.primitive import Primitive
from ..surfaces.sphere import Sphere
from ..surfaces.sweeps import Revolve
from .patches import Patches

_MIN_SINE = 0.3  # Between an axis and the direction that its first column is aimed at.
_MAX_POINTS = 2000  # A work limit for each patch.
_ON_AXIS = 0.05  # Of a sphere's radius. A neighbor whose axis passes this near is coaxial.
_MIN_POLE_COSINE = np.cos(np.radians(8))  # A pole nearer to a loop would crowd its chart.
_DIRECTIONS = unit(np.random.default_rng(0).normal(size=(64, 3)))  # To try as a sphere's axis.


# The surfaces that have been posed, each with the first of its triangles and their number.
KnownPoses = set[tuple[FaceSurface, int, int]]


def posed(patches: Patches, known: KnownPoses) -> Patches:
    """A copy whose surfaces start their angles from the part's main directions."""
    order = np.argsort(-patches.areas)
    planes = [patches.surfaces[n] for n in order if patches.surfaces[n].name == "PLANE"]
    directions = np.vstack([*(plane.pose.axis for plane in planes), np.eye(3)])
    surfaces = list[FaceSurface]()
    for label, surface in enumerate(patches.surfaces):
        extent = int(patches.members[label][0]), len(patches.members[label])
        if not isinstance(surface, Primitive | Revolve) or (surface, *extent) in known:
            surfaces.append(surface)
            continue
        cells = patches.members[label][thinned(len(patches.members[label]), _MAX_POINTS)]
        if isinstance(surface, Sphere):
            pose = Pose.along(surface.pose.origin, _sphere_axis(patches, label, surface))
        elif surface.name == "PLANE":
            center = surface.nearest(patches.mesh.facets.centers[cells].mean(axis=0)[None])[0]
            pose = Pose(center, surface.pose.axes)
        else:
            surface = surface.charted_for(patches.mesh.facets.corners[cells].reshape(-1, 3))
            pose = surface.pose
        across = directions - np.outer(directions @ pose.axis, pose.axis)
        x = unit(across[np.argmax(length(across) > _MIN_SINE)])
        axes = np.array([x, np.cross(pose.axis, x), pose.axis])
        surfaces.append(replace(surface, pose=Pose(pose.origin, axes)))
        known.add((surfaces[-1], *extent))
    return replace(patches, surfaces=surfaces)


def _sphere_axis(patches: Patches, label: int, sphere: Sphere) -> Floats:
    """The axis of a coaxial neighbor or of a cut, or else one whose poles are far from the rim."""
    mesh, cells = patches.mesh, patches.members[label]
    beyond = np.where(
        mesh.opposite_faces[cells] < 0, -1, patches.labels[mesh.opposite_faces[cells]]
    )
    if (beyond == label).all():
        return sphere.pose.axis
    rim = sphere.normal(mesh.facets.corners[cells][beyond != label])
    neighbors = [patches.surfaces[n] for n in np.unique(beyond) if n not in (label, -1)]
    axes = [
        other.pose.axis
        for other in neighbors
        if other.name == "PLANE"
        or (
            isinstance(other, Primitive | Revolve)
            and length(np.cross(other.pose.origin - sphere.pose.origin, other.pose.axis))
            < _ON_AXIS * sphere.sizes()["radius"]
        )
    ]
    axes.append(np.linalg.eigh(np.cov(rim.T, bias=True))[1][:, 0])
    for axis in axes if len(neighbors) < 3 else ():
        if np.abs(rim @ axis).max() < _MIN_POLE_COSINE:
            return axis
    # A corner patch looks best, and reads most safely, with both poles outside it.
    inside = sphere.normal(mesh.facets.centers[cells[thinned(len(cells), _MAX_POINTS)]])
    nearness = np.abs(np.vstack([rim, inside]) @ _DIRECTIONS.T).max(axis=0)
    if nearness.min() > _MIN_POLE_COSINE:
        nearness = np.abs(rim @ _DIRECTIONS.T).max(axis=0)
    return _DIRECTIONS[nearness.argmin()]
