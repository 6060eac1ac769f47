"""Reading only as much of a mesh as a change to its selected faces can reach."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Indices, Mask, length, thinned
from ...base.errors import FitError
from ...base.progress import PAUSE, Work, subtask
from ...mesh.orientation import is_inside_out
from ...mesh.triangle_mesh import TriangleMesh
from .face_mesh import FaceMesh

_OUTWARD = np.array([[-1.0], [1.0]])  # For the two corners of a box.
_EVERYWHERE = np.full((2, 3), np.inf) * _OUTWARD
_MIN_TRIANGLES = 12_000  # So many show enough of the neighbors, and are quick to read.
_MAX_SHARE = 0.6  # Of the triangles. A larger crop would save little.
_MARGIN = 0.3  # Of the faces' size. So much of a neighbor shows its surface.
_ROOM = 2.0  # Times what is needed, so that a drag is seldom held up by reading on.
_VOLUME_SAMPLES = 100_000  # A work limit. Only the volume's sign is wanted.


@dataclass(eq=False)
class FaceReader:
    """It keeps its latest reading, and the box (2, 3) within which that has all triangles."""

    mesh: TriangleMesh
    polygons: Indices  # The polygon of each triangle, in ascending order.
    _latest: FaceMesh | None = None
    _focus: Mask | None = None  # The triangles around which it was read, unless that is all.
    _box: Floats = field(default_factory=lambda: np.zeros((2, 3)))

    @classmethod
    def of(cls, mesh: TriangleMesh, polygons: Indices) -> Work["FaceReader"]:
        yield PAUSE
        return cls(mesh, polygons)

    def whole(self) -> Work[FaceMesh]:
        if not (self._latest and self._focus is None):
            yield from self._read(_EVERYWHERE, None)
        assert self._latest
        return self._latest

    def around(self, selected: Mask, reach: float = 0.0) -> Work[FaceMesh]:
        """The faces under some triangles, with their blends and all within `reach` of those."""
        selected = selected & self._is_valid
        if not selected.any():
            raise FitError("The selected faces have no valid position. Import the mesh again")
        while True:
            points = self.mesh.points[self.mesh.triangles[selected]].reshape(-1, 3)
            faces = self._latest if self._has_in_focus(selected) else None
            if faces:
                own = faces.with_blends(faces.touched_by(selected))
                points = np.vstack(
                    [points, faces.placement(faces.mesh.facets.corners[own].reshape(-1, 3))]
                )
            box = np.array([points.min(axis=0), points.max(axis=0)])
            margin = (reach + _MARGIN * length(box[1] - box[0]) / _ROOM) * _OUTWARD
            low, high = box + margin
            if faces and (self._box[0] <= low).all() and (high <= self._box[1]).all():
                return faces
            yield from subtask(self._read(box + _ROOM * margin, selected), 0, 0)

    def _has_in_focus(self, selected: Mask) -> bool:
        """Whether the latest reading was made for these triangles, or for their faces."""
        if not (faces := self._latest) or self._focus is None:
            return faces is not None
        is_known = self._focus.copy()
        is_known[faces.cells[faces.triangles_of(faces.touched_by(self._focus))]] = True
        return bool(is_known[selected].all())

    def _read(self, box: Floats, focus: Mask | None) -> Work[None]:
        """Read the triangles in a box, which grows until it has enough."""
        count = np.count_nonzero(self._is_valid)
        enough = min(_MIN_TRIANGLES, count)
        while np.count_nonzero(is_in := self.mesh.reaching_into(box) & self._is_valid) < enough:
            yield PAUSE
            box = box + max(length(box[1] - box[0]) / 4, self.mesh.finite().size / 100) * _OUTWARD
        if np.count_nonzero(is_in) > _MAX_SHARE * count:
            is_in, box = self._is_valid, _EVERYWHERE
        is_in = (np.bincount(self.polygons, is_in) > 0)[self.polygons] & self._is_valid
        is_turned = not is_in.all() and self._is_inside_out
        faces = yield from FaceMesh.of(
            self.mesh, self.polygons, np.flatnonzero(is_in), focus, is_turned
        )
        self._latest, self._box, self._focus = faces, box, focus

    @cached_property
    def _is_valid(self) -> Mask:
        if (is_finite := np.isfinite(self.mesh.points.sum(axis=1))).all():
            return np.ones(len(self.polygons), bool)
        return np.asarray(is_finite[self.mesh.triangles].all(axis=1))

    @cached_property
    def _is_inside_out(self) -> bool:
        mesh = self.mesh.finite()
        facets = mesh.facets_at(thinned(len(mesh.triangles), _VOLUME_SAMPLES))
        return is_inside_out(facets.weights, facets.normals, facets.centers - mesh.placement.shift)
