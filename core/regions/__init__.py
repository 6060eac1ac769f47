"""Growing the region of a mesh that lies on one surface."""
