"""Stage 4: the borders between the regions, and the part that they make."""
