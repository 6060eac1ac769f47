"""Stage 1: the mesh or the cloud as cells, and the description of its data."""
