"""Finding the regions of a mesh that each lie on one surface."""
