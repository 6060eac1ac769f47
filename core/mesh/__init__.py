"""The triangle mesh or point cloud: its preparation, adjacency, neighbors, chains and samples."""
