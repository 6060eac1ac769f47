"""Planes, spheres, cylinders, cones and tori."""

from ..shape import Shape
from .cone import Cone
from .cylinder import Cylinder
from .plane import Plane
from .sphere import Sphere
from .torus import Torus

# In Auto's order of preference. The sphere follows the ruled shapes although it is simpler: any
# two coaxial rings lie on a sphere, and they nearly always come from a cylinder or a cone.
PRIMITIVES = tuple(
    Shape(kind.name, kind, len(kind.motions) + len(kind.dimensions), kind.starts)
    for kind in (Plane, Cylinder, Cone, Sphere, Torus)
)
