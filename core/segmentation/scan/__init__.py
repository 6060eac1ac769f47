"""Stage 2, on a scan: merging clusters into regions, and settling their borders."""
