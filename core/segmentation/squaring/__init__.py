"""Stage 5, Square Up: making near relations between the regions exact."""
