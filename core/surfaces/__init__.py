"""Planes, spheres, cylinders, cones and tori."""

from .cone import Cone
from .cylinder import Cylinder
from .plane import Plane
from .primitive import Primitive
from .sphere import Sphere
from .torus import Torus

# In Auto's order of preference. The sphere follows the ruled shapes although it is simpler: any
# two coaxial rings lie on a sphere, and they nearly always come from a cylinder or a cone.
PRIMITIVES: dict[str, type[Primitive]] = {
    kind.name: kind for kind in (Plane, Cylinder, Cone, Sphere, Torus)
}
