"""OpenCASCADE as the maker of known solids, and as the independent judge of STEP files."""

import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut, BRepAlgoAPI_Fuse
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepGProp import BRepGProp
from OCP.BRepMesh import BRepMesh_IncrementalMesh
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.gp import gp_Ax2, gp_Dir, gp_Pnt
from OCP.GProp import GProp_GProps
from OCP.ShapeAnalysis import ShapeAnalysis_ShapeTolerance
from OCP.ShapeUpgrade import ShapeUpgrade_UnifySameDomain
from OCP.STEPControl import STEPControl_Reader
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_REVERSED, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS
from scipy.spatial.transform import Rotation


@dataclass
class Verdict:
    is_valid: bool
    solids: int
    shells: int
    faces: Counter  # By the kind of surface.
    curves: set  # The kinds of the edges.
    volume: float
    area: float
    centroid: np.ndarray
    tolerance: float  # The reader raises it where an edge lies off its faces.


def _pieces(shape, kind):
    explorer, found = TopExp_Explorer(shape, kind), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def _kind(adaptor):
    return adaptor.GetType().name.removeprefix("GeomAbs_").upper()


def judge(shape):
    inside, outside = GProp_GProps(), GProp_GProps()
    BRepGProp.VolumeProperties_s(shape, inside, 1e-6)
    BRepGProp.SurfaceProperties_s(shape, outside)
    edges = [TopoDS.Edge(edge) for edge in _pieces(shape, TopAbs_EDGE)]
    return Verdict(
        BRepCheck_Analyzer(shape).IsValid(),
        len(_pieces(shape, TopAbs_SOLID)),
        len(_pieces(shape, TopAbs_SHELL)),
        Counter(_kind(BRepAdaptor_Surface(TopoDS.Face(f))) for f in _pieces(shape, TopAbs_FACE)),
        {_kind(BRepAdaptor_Curve(edge)) for edge in edges if not BRep_Tool.Degenerated_s(edge)},
        inside.Mass(),
        outside.Mass(),
        np.array(inside.CentreOfMass().Coord()),
        ShapeAnalysis_ShapeTolerance().Tolerance(shape, 1),
    )


def judge_file(path):
    reader = STEPControl_Reader()
    reader.ReadFile(str(path))
    assert reader.TransferRoots() > 0
    return judge(reader.OneShape())


def judge_text(step):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "part.step").write_text(step, "ascii")
        return judge_file(path)


def triangulated(shape, seed=0, angle=0.3):
    """Points and triangles as a CAD program exports them, in single precision and a random pose."""
    BRepMesh_IncrementalMesh(shape, 0.02, False, angle, False)
    corners = []
    for face in _pieces(shape, TopAbs_FACE):
        mesh = BRep_Tool.Triangulation_s(TopoDS.Face(face), location := TopLoc_Location())
        nodes = (mesh.Node(n + 1) for n in range(mesh.NbNodes()))
        points = np.array([node.Transformed(location.Transformation()).Coord() for node in nodes])
        triangles = np.array([mesh.Triangle(n + 1).Get() for n in range(mesh.NbTriangles())]) - 1
        corners.append(points[triangles[:, :: -1 if face.Orientation() == TopAbs_REVERSED else 1]])
    points = Rotation.random(random_state=seed).apply(np.vstack(corners).reshape(-1, 3))
    return points.astype(np.float32), np.arange(len(points)).reshape(-1, 3)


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
    for edge in map(TopoDS.Edge, _pieces(shape, TopAbs_EDGE)):
        if is_wanted(BRepAdaptor_Curve(edge)):
            maker.Add(radius, edge)
    return maker.Shape()


def is_circle(curve):
    return _kind(curve) == "CIRCLE"


def is_upright(curve):
    return _kind(curve) == "LINE" and abs(curve.Line().Direction().Z()) > 0.99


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
