"""OpenCASCADE and arris as independent judges of STEP files, for the tests and the benchmarks."""

import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import arris
import numpy as np
from OCP.BRep import BRep_Tool
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepGProp import BRepGProp
from OCP.collections import DataMap_TCollection_AsciiString_TCollection_AsciiString
from OCP.GProp import GProp_GProps
from OCP.ShapeAnalysis import ShapeAnalysis_ShapeTolerance
from OCP.ShapeFix import ShapeFix_ShapeTolerance
from OCP.STEPControl import STEPControl_Reader
from OCP.TCollection import TCollection_AsciiString
from OCP.TopAbs import TopAbs_EDGE, TopAbs_FACE, TopAbs_ShapeEnum, TopAbs_SHELL, TopAbs_SOLID
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Shape

_PRECISION = 1e-6  # Of the integrals. The default rule is coarse on long B-spline edges.
# OpenCASCADE's repairs, by which a wrong file would pass.
_REPAIRS = (
    *("ShellOrientation", "FaceOrientation", "Orientation", "Reversed2d", "Reorder"),
    *("AddNaturalBound", "MissingSeam", "SmallAreaWire", "LoopWires", "SplitFace"),
    *("Small", "Connected", "Lacking", "NotchedEdges", "Tail", "VertexPosition"),
    *("IntersectingWires", "SelfIntersection"),
)
# What it has to add to any file: curves in the faces' charts, and an edge at each pole.
_COMPLETIONS = "AddPCurve", "Degenerated"


@dataclass(frozen=True)
class Verdict:
    is_valid: bool
    solids: int
    shells: int
    faces: Counter[str]  # By the kind of surface.
    curves: set[str]  # The kinds of the edges.
    volume: float
    area: float
    centroid: np.ndarray
    tolerance: float  # The reader raises it where an edge lies off its faces.


def pieces_of(shape: TopoDS_Shape, kind: TopAbs_ShapeEnum) -> list[TopoDS_Shape]:
    explorer, found = TopExp_Explorer(shape, kind), []
    while explorer.More():
        found.append(explorer.Current())
        explorer.Next()
    return found


def kind_of(adaptor: BRepAdaptor_Curve | BRepAdaptor_Surface) -> str:
    return adaptor.GetType().name.removeprefix("GeomAbs_").upper()


def judge(shape: TopoDS_Shape, uncertainty: float = 0.0) -> Verdict:
    """Measure a shape, and check it to within its own tolerances or an uncertainty."""
    tolerance = ShapeAnalysis_ShapeTolerance().Tolerance(shape, 1)
    if uncertainty:
        ShapeFix_ShapeTolerance().LimitTolerance(shape, uncertainty)
    inside, outside = GProp_GProps(), GProp_GProps()
    faces = map(TopoDS.Face, pieces_of(shape, TopAbs_FACE))
    kinds = Counter(kind_of(BRepAdaptor_Surface(face)) for face in faces)
    # The adaptive rule ignores the knots of an extruded spline, and is 3% off on a cam.
    precision = () if kinds["SURFACEOFEXTRUSION"] else (_PRECISION,)
    if precision:
        BRepGProp.VolumeProperties_s(shape, inside, *precision)
    else:  # This rule goes from knot to knot.
        BRepGProp.VolumePropertiesGK_s(shape, inside, 1e-6, False, True, True)
    BRepGProp.SurfaceProperties_s(shape, outside, *precision)
    edges = map(TopoDS.Edge, pieces_of(shape, TopAbs_EDGE))
    return Verdict(
        BRepCheck_Analyzer(shape).IsValid(),
        len(pieces_of(shape, TopAbs_SOLID)),
        len(pieces_of(shape, TopAbs_SHELL)),
        kinds,
        {kind_of(BRepAdaptor_Curve(edge)) for edge in edges if not BRep_Tool.Degenerated_s(edge)},
        inside.Mass(),
        outside.Mass(),
        np.array(inside.CentreOfMass().Coord()),
        tolerance,
    )


def judge_file(path: Path, heal: bool = False) -> Verdict:
    """Read a file as it is written, or with `heal` as FreeCAD does."""
    reader = STEPControl_Reader()
    reader.ReadFile(str(path))
    if not heal:
        modes = dict.fromkeys(_REPAIRS, "0") | dict.fromkeys(_COMPLETIONS, "1")
        parameters = DataMap_TCollection_AsciiString_TCollection_AsciiString()
        for name, mode in modes.items():
            parameters.Bind(*map(TCollection_AsciiString, (f"FixShape.Fix{name}Mode", mode)))
        reader.SetShapeFixParameters(parameters)
    if not reader.TransferRoots():
        raise ValueError(f"OpenCASCADE finds no shape in {path.name}")
    return judge(reader.OneShape(), 0.0 if heal else declared_uncertainty(path.read_text("ascii")))


def judge_text(step: str, heal: bool = False) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "part.step").write_text(step, "ascii")
        return judge_file(path, heal)


def declared_uncertainty(step: str) -> float:
    return max(map(float, re.findall(r"LENGTH_MEASURE\((.*?)\)", step)))


def strict_bodies(step: str, model: arris.Model | None = None) -> list[arris.Body]:
    """The solids as arris reads them without healing. Raises `ValueError` if it refuses one."""
    solids = (model or arris.Model()).read_step(step, heal=False).solids
    if refusals := [solid.refusal.message for solid in solids if solid.refusal]:
        raise ValueError(refusals[0])
    return [solid.body for solid in solids if solid.body]


def strict_volumes(step: str) -> list[float]:
    """The volumes of those solids. That takes arris minutes on some B-splines."""
    model = arris.Model()
    return [model.mass_properties(body).volume for body in strict_bodies(step, model)]
