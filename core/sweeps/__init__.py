"""Fitting extrusions and revolves.

1. `axes` takes the axis from the kinematic field that fits the normals.
2. `tracing` carries the points into the profile's plane, and finds their mean curve.
3. `fitting` refines the axis until the points lie closest to that curve.
4. `profile_reading` divides the curve into lines, arcs and splines.
"""
