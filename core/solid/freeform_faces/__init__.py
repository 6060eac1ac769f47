"""The faces of a solid that are no primitive.

1. `fragments` frees the scraps of primitives that an exact mesh of such a face falls into.
2. `covering` divides the free areas, until a primitive, a sweep or a sheet lies on each piece.
3. `borders` draws the edges of the B-spline sheets, on the primitive wherever there is one.
4. `bending` bends each sheet onto its edges, and tangent to its smooth neighbors.
"""
