"""A fitted surface as the arrays of a trimmed, colored mesh.

`meshing` covers a rectangle in the surface's chart with quads. `footprint` measures the error at
their vertices from points spread over the source, and `colors` maps the error to a color.
"""
