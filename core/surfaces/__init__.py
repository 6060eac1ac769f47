"""Every shape, the interface that they share, and their intersections.

Each class adds to the one that it derives from:

    Geometry         protocol.py   Signed distance, normal and nearest point.
    Surface          protocol.py   A Geometry with a (u, v) chart and a record.
    Model            analytic.py   A Geometry with parameters that refinement can step.
    AnalyticSurface  analytic.py   A Surface and a Model, given by a pose and named sizes.
    Primitive        primitive.py  An AnalyticSurface that proposes its own starting fits.
    Revolution       primitive.py  A Primitive that turns a profile about its Z.
    Sweep            sweeps.py     A Surface that moves a free profile along or around its Z.

A new shape needs one file and two rows:

1. A file here with a frozen dataclass, whose fields are its sizes. `cylinder.py` is one to copy.
   Every shape gives `name`, `degrees_of_freedom`, `motions`, `lengths`, `starts` and `spans`. A
   `Revolution` adds `_profile_offset`, `_profile_coordinate` and `_profile_at`; any other
   `Primitive` adds `_offset`, `coordinates` and `points_at`. Two defaults may need overriding:
   `_dimension_derivatives` takes each size for a radius, and `record` and `from_record` keep only
   the origin, the axis and the `lengths`. A size that is an angle goes into `dimensions` alone.
2. A row in `PRIMITIVES` in `catalog.py`, at its place in Auto's order of preference.
3. A row in `PRIMITIVES` in `operators/shape_items.py`, with its label, tooltip and icon, and a
   number that is not in use (0 to 19, 100 and 101 are).

Refining, outliers, meshing, coloring, snapping and Segment are written against the classes above.
To run their tests on the new shape, add it to `tests/reference_primitives.py`.

Three things are not automatic. A size with a new name is shown by `scene/record_text.py` and
`scene/region_csv.py`. To let users hold it, add it to `HELD_SIZES`, `fit_primitive` and
`operators/constraint_options.py`. Exact fillet walls are the shapes in `fillets/exact_walls.py`.
"""
