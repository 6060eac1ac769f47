"""Changing a mesh by its faces, as in CAD. The result is an edit for the scene to carry out."""
