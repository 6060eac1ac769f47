"""Stage 3, on a scan: reading the faces that are too narrow to merge, from their profile."""
