"""Solids made in OpenCASCADE, and their triangles as a CAD program would export them."""

from collections import Counter

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_REVERSED
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS
from scipy.sparse.csgraph import connected_components
from scipy.spatial.transform import Rotation
from step_judge import judge, kind_of, pieces_of


def triangulated(shape, seed=0, angle=0.3):
    """Points and triangles as a CAD program exports them, in single precision and a random pose."""
    BRepMesh_IncrementalMesh(shape, 0.02, False, angle, False)
    corners = []
    for face in pieces_of(shape, TopAbs_FACE):
        mesh = BRep_Tool.Triangulation_s(TopoDS.Face(face), location := TopLoc_Location())
        nodes = (mesh.Node(n + 1) for n in range(mesh.NbNodes()))
        points = np.array([node.Transformed(location.Transformation()).Coord() for node in nodes])
        triangles = np.array([mesh.Triangle(n + 1).Get() for n in range(mesh.NbTriangles())]) - 1
        corners.append(points[triangles[:, :: -1 if face.Orientation() == TopAbs_REVERSED else 1]])
    turn = Rotation.identity() if seed is None else Rotation.random(random_state=seed)
    points = turn.apply(np.vstack(corners).reshape(-1, 3))
    return points.astype(np.float32), np.arange(len(points)).reshape(-1, 3)


def designed_faces(shape):
    """The count of faces by kind. Two that a surface's seam has split count as one."""
    faces = [TopoDS.Face(face) for face in pieces_of(shape, TopAbs_FACE)]
    surfaces = [BRepAdaptor_Surface(face) for face in faces]
    marks = [(kind_of(surface), *np.round(surface.Value(1, 1).Coord(), 6)) for surface in surfaces]
    edges = [pieces_of(face, TopAbs_EDGE) for face in faces]

    def is_joined(a, b):
        return marks[a] == marks[b] and any(e.IsSame(f) for e in edges[a] for f in edges[b])

    links = [[is_joined(a, b) for a in range(len(faces))] for b in range(len(faces))]
    firsts = np.unique(connected_components(np.array(links))[1], return_index=True)[1]
    return Counter(marks[first][0] for first in firsts)


def _frame(origin, axis):
    return gp_Ax2(gp_Pnt(*map(float, origin)), gp_Dir(*map(float, axis)))


def box(sizes, corner=(0, 0, 0)):
    return BRepPrimAPI_MakeBox(gp_Pnt(*map(float, corner)), *map(float, sizes)).Shape()


def cylinder(radius, height, origin=(0, 0, 0), axis=(0, 0, 1)):
    return BRepPrimAPI_MakeCylinder(_frame(origin, axis), radius, height).Shape()


def cone(radius, top_radius, height, origin=(0, 0, 0), axis=(0, 0, 1)):
    return BRepPrimAPI_MakeCone(_frame(origin, axis), radius, top_radius, height).Shape()


def sphere(radius, center=(0, 0, 0)):
    return BRepPrimAPI_MakeSphere(gp_Pnt(*map(float, center)), radius).Shape()


def torus(major_radius, minor_radius):
    return BRepPrimAPI_MakeTorus(major_radius, minor_radius).Shape()


def _unified(operation):
    unifier = ShapeUpgrade_UnifySameDomain(operation.Shape())
    unifier.Build()
    return unifier.Shape()


def cut(shape, tool):
    return _unified(BRepAlgoAPI_Cut(shape, tool))


def fused(shape, other):
    return _unified(BRepAlgoAPI_Fuse(shape, other))


def filleted(shape, radius, is_wanted=lambda curve: True):
    maker = BRepFilletAPI_MakeFillet(shape)
    for edge in map(TopoDS.Edge, pieces_of(shape, TopAbs_EDGE)):
        if is_wanted(BRepAdaptor_Curve(edge)):
            maker.Add(radius, edge)
    return maker.Shape()


def is_circle(curve):
    return kind_of(curve) == "CIRCLE"


def is_upright(curve):
    return kind_of(curve) == "LINE" and abs(curve.Line().Direction().Z()) > 0.99


def random_part(seed):
    """A block or a disc, maybe filleted, with random solids added to it and cut from it."""
    rng = np.random.default_rng(seed)
    sizes, radius = rng.uniform(16, 30, 3), rng.uniform(1, 3)
    block, disc = box(sizes, -sizes / 2), cylinder(sizes[0] / 2, sizes[2], (0, 0, -sizes[2] / 2))
    part = (
        lambda: block,
        lambda: filleted(block, radius),
        lambda: filleted(block, radius, is_upright),
        lambda: filleted(disc, radius, is_circle),
    )[seed % 4]()
    for _ in range(3):
        side = np.eye(3)[rng.integers(3)] * rng.choice([-1, 1])
        spot = np.where(side, side * 0.42, rng.uniform(-0.3, 0.3, 3)) * sizes
        axis, width = side + rng.normal(0, 0.2, 3) * rng.integers(2), rng.uniform(2, 5)
        start = spot - 4 * axis
        tool = (
            box(rng.uniform(7, 10, 3), spot - 4),
            cylinder(width, 12, start, axis),
            cone(width + 1, rng.choice([0, 1.5]), 14, start, axis),
            sphere(width + 2, spot),
        )[rng.integers(4)]
        changed = (fused if rng.integers(2) else cut)(part, tool)
        verdict = judge(changed)
        part = changed if verdict.is_valid and verdict.solids == 1 else part
    return part
