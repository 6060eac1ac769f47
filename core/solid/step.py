"""Writing solids as STEP. Each edge is written once, and given to both of its faces."""

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..base.arrays import Indices, length
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.progress import Work, subtask
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.cone import Cone
from ..surfaces.sweeps import Extrusion, Sweep
from ..surfaces.torus import Torus
from .boundary import FaceSurface, Loop, Solid
from .building import CHECK_SEGMENTS
from .curves import Curve, Line, profile_curve
from .cusps import with_blunt_cusps
from .seams import with_seams
from .shells import Shell, bodies_of
from .step_sheets import sheet_entity, sheet_face
from .step_text import DERIVED, StepFile, Word, curve_entity
from .tessellation import tessellate

Shape = Solid | BSplineSurface

_SHEET_TOLERANCE = 1e-6  # Millimeters. A sheet's edges are its own sides, so they are exact.
_SURFACES = {
    "PLANE": "PLANE",
    "CYLINDER": "CYLINDRICAL_SURFACE",
    "CONE": "CONICAL_SURFACE",
    "SPHERE": "SPHERICAL_SURFACE",
    "TORUS": "TOROIDAL_SURFACE",
}


def step_text(shapes: Sequence[tuple[str, Shape]], title: str) -> Work[str]:
    """The text of a file with a product for each named shape. Lengths are millimeters."""
    file = StepFile()
    for done, (name, shape) in enumerate(shapes):
        if isinstance(shape, Solid):
            yield from subtask(_write_solid(file, name, shape), done / len(shapes), 1 / len(shapes))
        else:
            shell = file.add("OPEN_SHELL", "", [sheet_face(file, shape)])
            _write_sheets(file, name, [shell], _SHEET_TOLERANCE)
    return file.text(title)


def _write_solid(file: StepFile, name: str, solid: Solid) -> Work[None]:
    tessellation = yield from tessellate(solid, CHECK_SEGMENTS)
    if tessellation.failures:
        raise FitError(f"The solid of '{name}' was edited or damaged. Rebuild the part")
    bodies, writer = bodies_of(tessellation), _SolidWriter(file, solid)
    if closed := [writer.body(name, body) for body in bodies if body.is_closed]:
        file.product(name, "ADVANCED_BREP_SHAPE_REPRESENTATION", closed, solid.tolerance)
    if shells := [writer.shell("OPEN_SHELL", body) for body in bodies if not body.is_closed]:
        _write_sheets(file, name, shells, solid.tolerance)


def _write_sheets(file: StepFile, name: str, shells: list[Word], tolerance: float) -> None:
    model = file.add("SHELL_BASED_SURFACE_MODEL", name, shells)
    file.product(name, "MANIFOLD_SURFACE_SHAPE_REPRESENTATION", [model], tolerance)


class _SolidWriter:
    def __init__(self, file: StepFile, solid: Solid) -> None:
        self.seamed = with_seams(with_blunt_cusps(solid))
        self.file, self.solid = file, self.seamed.solid
        self.vertex, self.segment = cache(self._vertex), cache(self._segment)
        self.edge = cache(self._edge)

    def body(self, name: str, shell: Shell) -> Word:
        outer = self.shell("CLOSED_SHELL", shell, is_turned=shell.volume < 0)
        if not shell.voids:
            return self.file.add("MANIFOLD_SOLID_BREP", name, outer)
        # A void is written as a body of its own would be, and then used reversed.
        inner = [self.shell("CLOSED_SHELL", void, is_turned=True) for void in shell.voids]
        voids = [self.file.add("ORIENTED_CLOSED_SHELL", "", DERIVED, void, False) for void in inner]
        return self.file.add("BREP_WITH_VOIDS", name, outer, voids)

    def shell(self, kind: str, shell: Shell, is_turned: bool = False) -> Word:
        faces = [self._face(face, not is_turned) for face in shell.faces.tolist()]
        faces += [self._facet(self.solid.facets[facet], not is_turned) for facet in shell.facets]
        return self.file.add(kind, "", faces)

    def _face(self, index: int, is_upright: bool) -> Word:
        face, add = self.solid.faces[index], self.file.add
        bounds = []
        for number, loop in enumerate(face.loops):
            kind = "FACE_OUTER_BOUND" if number == self.seamed.outer_loops[index] else "FACE_BOUND"
            bounds.append(add(kind, "", add("EDGE_LOOP", "", self._loop(loop)), is_upright))
        if not bounds:  # A whole sphere or torus is bounded by a single point.
            v = np.array([face.surface.spans[1].low])
            point = face.surface.points_at(np.zeros(1), v)[0]
            loop_word = add("VERTEX_LOOP", "", add("VERTEX_POINT", "", self.file.point(point)))
            bounds.append(add("FACE_BOUND", "", loop_word, True))
        is_along = (face.side > 0) == is_upright
        return add("ADVANCED_FACE", "", bounds, self._surface(face.surface), is_along)

    def _facet(self, corners: Indices, is_upright: bool) -> Word:
        add, (a, b, c) = self.file.add, self.solid.points[corners]
        normal = np.cross(b - a, c - a)
        if not normal.any():  # Any plane through a facet with no area will do.
            normal = Pose.along(a, max(b - a, c - a, key=length)).axes[0]
        plane = add("PLANE", "", self.file.placement(Pose.along(a, normal)))
        outline = self.seamed.outline(corners[[0, 1, 2, 0]].tolist())
        loop = add("EDGE_LOOP", "", self._polyline(outline))
        bound = add("FACE_OUTER_BOUND", "", loop, is_upright)
        return add("ADVANCED_FACE", "", [bound], plane, is_upright)

    def _surface(self, surface: FaceSurface) -> Word:
        if isinstance(surface, BSplineSurface):
            return sheet_entity(self.file, surface)
        if isinstance(surface, Sweep):
            file, axis = self.file, self.file.direction(surface.pose.axis)
            curve = curve_entity(file, profile_curve(surface))
            if isinstance(surface, Extrusion):
                return file.add(
                    "SURFACE_OF_LINEAR_EXTRUSION", "", curve, file.add("VECTOR", "", axis, 1.0)
                )
            line = file.add("AXIS1_PLACEMENT", "", file.point(surface.pose.origin), axis)
            return file.add("SURFACE_OF_REVOLUTION", "", curve, line)
        placement, sizes = self.file.placement(surface.pose), list(surface.sizes().values())
        if isinstance(surface, Cone):
            sizes = [float(surface.radius), float(surface.half_angle)]
        if isinstance(surface, Torus) and surface.major_radius < surface.minor_radius:
            return self.file.add("DEGENERATE_TOROIDAL_SURFACE", "", placement, *sizes, True)
        return self.file.add(_SURFACES[surface.name], "", placement, *sizes)

    def _loop(self, loop: Loop) -> list[Word]:
        uses = []
        for index, is_forward in loop:
            edge = self.solid.edges[index]
            if edge.curve is None:
                uses += self._polyline(edge.vertices[:: 1 if is_forward else -1].tolist())
            else:
                uses.append(self._use(self.edge(index), is_forward))
        return uses

    def _polyline(self, vertices: list[int]) -> list[Word]:
        pairs = itertools.pairwise(vertices)
        return [self._use(self.segment(min(a, b), max(a, b)), a < b) for a, b in pairs]

    def _use(self, edge: Word, is_forward: bool) -> Word:
        return self.file.add("ORIENTED_EDGE", "", DERIVED, DERIVED, edge, is_forward)

    def _vertex(self, index: int) -> Word:
        return self.file.add("VERTEX_POINT", "", self.file.point(self.solid.points[index]))

    def _segment(self, start: int, end: int) -> Word:
        return self._edge_curve(start, end, Line(self.solid.points[[start, end]]))

    def _edge(self, index: int) -> Word:
        edge = self.solid.edges[index]
        assert edge.curve is not None
        return self._edge_curve(int(edge.vertices[0]), int(edge.vertices[1]), edge.curve)

    def _edge_curve(self, start: int, end: int, curve: Curve) -> Word:
        ends = self.vertex(start), self.vertex(end)
        return self.file.add("EDGE_CURVE", "", *ends, curve_entity(self.file, curve), True)
