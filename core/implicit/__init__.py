"""Implicit polynomial surfaces and curves (Helzer, Barzohar and Malah).

All but the sampling of meshes, the trimming and the result's mesh serves two and three dimensions.
"""
