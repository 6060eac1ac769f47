"""Identifiers as words."""

_PROPER_NAMES = {"BSPLINE": "B-spline", "BEZIER": "Bézier", "POLYNOMIAL": "Bézier curve"}


def label_of(name: str) -> str:
    plain = name.lower().replace("hyperboloid_", "hyperboloid of ").replace("_", " ")
    return _PROPER_NAMES.get(name, plain)
