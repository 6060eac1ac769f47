"""Stage 1: the mesh or the cloud as cells, with their neighbors and their noise."""
