"""Fillets, chamfers and blends between the walls on either side of a selection.

A fit crops the mesh (`neighborhood`), reads the walls and the edges between them (`sharp`), puts
a profile on each edge (`pairing`), fits it (`model_selection`), and interpolates its sections with
a B-spline surface (`edge_blend`). Lengths are in units of the selection's size.
"""
