"""Writing solids as STEP. Each edge is written once, and given to both of its faces."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..base.arrays import length
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.progress import Work, subtask
from ..part.curves import Curve, Line, Spline
from ..part.model import NO_FACE, Loop, Part
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.sweeps import Revolve
from .building import CHECK_SEGMENTS
from .cusps import with_open_cusps
from .gaps import widest_gap
from .seams import Seamed, with_seams
from .shells import Shell, bodies_of
from .step_pcurves import Charted, flat_curve, flat_seam, flat_segments, pcurve_entity
from .step_sheets import sheet_face
from .step_surfaces import surface_entity, with_long_profiles
from .step_text import DERIVED, StepFile, Word, curve_entity
from .tessellation import tessellate

Shape = Part | BSplineSurface

_SHEET_TOLERANCE = 1e-6  # Millimeters. A sheet's edges are its own sides, so they are exact.


def step_text(shapes: Sequence[tuple[str, Shape]], title: str) -> Work[str]:
    """The text of a file with a product for each named shape. Lengths are millimeters."""
    file = StepFile()
    for done, (name, shape) in enumerate(shapes):
        if isinstance(shape, Part):
            yield from subtask(_write_solid(file, name, shape), done / len(shapes), 1 / len(shapes))
        else:
            shell = file.add("OPEN_SHELL", "", [sheet_face(file, shape)])
            _write_sheets(file, name, [shell], _SHEET_TOLERANCE)
    return file.text(title)


def _write_solid(file: StepFile, name: str, solid: Part) -> Work[None]:
    tessellation = yield from subtask(tessellate(solid, CHECK_SEGMENTS), 0, 0.4)
    if tessellation.failures:
        raise FitError(f"The solid of '{name}' was edited or damaged. Rebuild the part")
    solid = yield from with_open_cusps(with_long_profiles(solid))
    seamed = yield from subtask(with_seams(solid), 0.4, 0.2)
    tolerance = yield from subtask(widest_gap(seamed.solid), 0.6, 0.1)
    writer, closed, shells = _SolidWriter(file, seamed), [], []
    for body in bodies_of(tessellation):
        if body.is_closed:
            closed.append((yield from subtask(writer.body(name, body), 0.7, 0.3)))
        else:
            shells.append((yield from subtask(writer.shell("OPEN_SHELL", body), 0.7, 0.3)))
    if closed:
        file.product(name, "ADVANCED_BREP_SHAPE_REPRESENTATION", closed, tolerance)
    if shells:
        _write_sheets(file, name, shells, tolerance)


def _write_sheets(file: StepFile, name: str, shells: list[Word], tolerance: float) -> None:
    model = file.add("SHELL_BASED_SURFACE_MODEL", name, shells)
    file.product(name, "MANIFOLD_SURFACE_SHAPE_REPRESENTATION", [model], tolerance)


class _SolidWriter:
    def __init__(self, file: StepFile, seamed: Seamed) -> None:
        self.file, self.seamed, self.solid = file, seamed, seamed.solid
        self.written = 0  # Faces and facets.
        self.vertex, self.segment = cache(self._vertex), cache(self._segment)
        self.edge, self.surface = cache(self._edge), cache(self._surface)

    def body(self, name: str, shell: Shell) -> Work[Word]:
        outer = yield from self.shell("CLOSED_SHELL", shell, is_turned=shell.volume < 0)
        if not shell.voids:
            return self.file.add("MANIFOLD_SOLID_BREP", name, outer)
        voids = []
        for void in shell.voids:  # It is written as a body of its own would be, and used reversed.
            inner = yield from self.shell("CLOSED_SHELL", void, is_turned=True)
            voids.append(self.file.add("ORIENTED_CLOSED_SHELL", "", DERIVED, inner, False))
        return self.file.add("BREP_WITH_VOIDS", name, outer, voids)

    def shell(self, kind: str, shell: Shell, is_turned: bool = False) -> Work[Word]:
        faces, total = [], len(self.solid.faces) + len(self.solid.facets)
        for write, indices in ((self._face, shell.faces), (self._facet, shell.facets)):
            for index in indices.tolist():
                yield self.written / total
                faces.append(write(index, not is_turned))
                self.written += 1
        return self.file.add(kind, "", faces)

    def _face(self, index: int, is_upright: bool) -> Word:
        face, add = self.solid.faces[index], self.file.add
        bounds = []
        for number, loop in enumerate(face.loops):
            kind = "FACE_OUTER_BOUND" if number == self.seamed.outer_loops[index] else "FACE_BOUND"
            bounds.append(add(kind, "", add("EDGE_LOOP", "", self._loop(loop)), is_upright))
        is_along = (face.side > 0) == is_upright
        return add("ADVANCED_FACE", "", bounds, self.surface(index), is_along)

    def _surface(self, index: int) -> Word:
        face, edges = self.solid.faces[index], self.solid.edges
        has_splines = any(isinstance(edges[edge].curve, Spline) for edge, _ in face.coedges())
        return surface_entity(self.file, face.surface, has_splines)

    def _facet(self, index: int, is_upright: bool) -> Word:
        add, corners = self.file.add, self.solid.facets[index]
        a, b, c = self.solid.points[corners]
        normal = np.cross(b - a, c - a)
        if not normal.any():  # Any plane through a facet with no area will do.
            normal = Pose.along(a, max(b - a, c - a, key=length)).axes[0]
        plane = add("PLANE", "", self.file.placement(Pose.along(a, normal)))
        outline = self.seamed.outline(corners[[0, 1, 2, 0]].tolist())
        loop = add("EDGE_LOOP", "", self._polyline(outline))
        bound = add("FACE_OUTER_BOUND", "", loop, is_upright)
        return add("ADVANCED_FACE", "", [bound], plane, is_upright)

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
        line = Line(self.solid.points[[start, end]])
        return self._edge_curve(start, end, line, self.flat_segments.get((start, end), []))

    def _edge(self, index: int) -> Word:
        edge, tolerance = self.solid.edges[index], self.solid.tolerance
        assert edge.curve is not None
        flats: list[tuple[int, Spline]] = []
        for face, surface in self._charted_along(index):
            if isinstance(surface, Revolve) and self.solid.sides[index] == (face, face):
                flats = [(face, own) for own in flat_seam(surface, edge.curve, tolerance)]
            else:
                flats.append((face, flat_curve(surface, edge.curve, tolerance)))
        return self._edge_curve(int(edge.vertices[0]), int(edge.vertices[1]), edge.curve, flats)

    def _charted_along(self, edge: int) -> list[tuple[int, Charted]]:
        """The faces of an edge that need its curve in their parameters, with their surfaces."""
        faces = sorted(set(self.solid.sides[edge]) - {NO_FACE})
        surfaces = ((face, self.solid.faces[face].surface) for face in faces)
        return [(face, own) for face, own in surfaces if isinstance(own, Charted)]

    @cached_property
    def flat_segments(self) -> dict[tuple[int, int], list[tuple[int, Spline]]]:
        """The faces and the parameter curves of the polylines' segments, by their sorted ends."""
        found = defaultdict(list)
        for index, edge in self.solid.edges.items():
            for face, surface in () if edge.curve else self._charted_along(index):
                flats = flat_segments(surface, self.solid.points[edge.vertices])
                for (a, b), flat in zip(itertools.pairwise(edge.vertices), flats, strict=True):
                    own = flat if a < b else replace(flat, control_points=flat.control_points[::-1])
                    found[min(a, b), max(a, b)].append((face, own))
        return found

    def _edge_curve(
        self, start: int, end: int, curve: Curve, flats: Sequence[tuple[int, Spline]]
    ) -> Word:
        """An edge, given any faces with its curves in their parameters."""
        add, entity = self.file.add, curve_entity(self.file, curve)
        if flats:
            pcurves = [pcurve_entity(self.file, self.surface(face), own) for face, own in flats]
            kind = "SEAM_CURVE" if len(dict(flats)) < len(flats) else "SURFACE_CURVE"
            entity = add(kind, "", entity, pcurves, Word(".CURVE_3D."))
        return add("EDGE_CURVE", "", self.vertex(start), self.vertex(end), entity, True)
