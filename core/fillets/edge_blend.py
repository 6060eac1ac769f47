"""One run of a fillet between two walls, or one corner, as a B-spline surface."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats, Mask, arc_lengths, dot, length
from ..base.pose import Similarity
from ..base.records import Record
from ..part.wall_pair import OrientedWall
from ..surfaces.bspline_surface import BSplineSurface
from .profiles import Profile
from .spine import Spine
from .walls import Wall

MAX_KINK = np.radians(15)  # A surface that meets a wall at more of an angle is no blend of it.
_ON_WALL = 1e-5  # Of the width. Only the parts of a corner's rim this near a wall touch that wall.


@dataclass(frozen=True, eq=False)
class EdgeBlend:
    """A fitted blend, in the neighborhood's space.

    The surface's u runs along the spine, and its v from the first wall to the second. On a corner,
    u runs around the rim and v from the rim to the middle.
    """

    method: str
    walls: Sequence[Wall]
    oriented_walls: Sequence[OrientedWall]
    surface: BSplineSurface
    spine: Floats  # (n, 3). A corner has a single point.
    radii: Floats  # (n,)
    faces: Mask
    profile: Profile | None = None  # A corner has none.
    details: Record = field(default_factory=dict)  # Already in the input's space.

    @classmethod
    def along(
        cls, profile: Profile, walls: Sequence[Wall], path: Spine, faces: Mask, to_input: Similarity
    ) -> "EdgeBlend":
        """Sweep a profile along a path, by interpolating its sections at the stations."""
        spine = profile.follow(path.stations).centers
        surface = BSplineSurface.interpolating(profile.sections(spine), path.closed)
        details = profile.details(to_input)
        sides, radii = profile.wall_pair.oriented_walls, profile.radii(spine)
        return cls(profile.method, walls, sides, surface, spine, radii, faces, profile, details)

    @property
    def is_corner(self) -> bool:
        return self.profile is None

    @property
    def width(self) -> float:
        u = np.linspace(0, 1, 9)
        first, second = (self.surface.points_at(u, v) for v in (0.0, 1.0))
        return float(np.median(length(first - second)))

    @property
    def length(self) -> float:
        """The length of the line midway between the walls."""
        return float(arc_lengths(self.surface.points_at(np.linspace(0, 1, 65), 0.5))[-1])

    def tangency(self) -> float:
        """The worst angle between the surface and a wall where they meet."""
        u, cosines = np.linspace(0, 1, 97), []
        for end in (0.0,) if self.is_corner else (0.0, 1.0):
            v = np.full_like(u, end)
            rim, normals = self.surface.points_at(u, v), self.surface.normals_at(u, v)
            for side in self.oriented_walls if self.is_corner else [self.oriented_walls[int(end)]]:
                distances, wall_normals = side.offset(rim)
                meets = np.abs(distances) < _ON_WALL * self.width if self.is_corner else slice(None)
                cosines.append(np.abs(dot(normals, wall_normals))[meets])
        return float(np.arccos(min(np.concatenate(cosines).min(initial=1), 1)))

    def record(self, placement: Similarity) -> Record:
        return {
            "method": self.method,
            "radius": placement.scale * float(self.radii.mean()),
            "tangency": self.tangency(),
            "walls": [side.surface.moved(placement).record() for side in self.oriented_walls],
            "wall_sides": [side.sign for side in self.oriented_walls],
            "spine": placement(self.spine).ravel().tolist(),
            "radii": (placement.scale * self.radii).tolist(),
            **self.details,
            **self.surface.moved(placement).record(),
        }
