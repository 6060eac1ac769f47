"""Giving a fillet in a mesh a new radius. The result is an edit for the scene to carry out."""
