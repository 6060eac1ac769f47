"""The faces of a solid over what Segment found no true primitive for.

1. `fragments` frees the scraps of primitives that an exact mesh of such a face falls into.
2. `extrusions` reads walls off their folds, and `flats` keeps low-poly areas as planes.
3. `covering` divides the free areas, until a primitive, a sweep or a sheet lies on each piece.
   `sheets` fits one to the layout that `unrolling` gives.
4. `borders` draws the edges of the B-spline sheets, on the primitive wherever there is one.
5. `rims` bends each sheet onto its edges, and tangent to its smooth neighbors.
"""
