"""Fillets, chamfers and blends between the walls on either side of a selection.

A fit crops the mesh (`neighborhood`), segments it around the selection (`walls`), pairs the walls
(`pairing`), fits a profile between each pair (`model_selection`), and interpolates the profile's
sections with a B-spline surface (`edge_blend`). Lengths are in units of the selection's size.
"""
