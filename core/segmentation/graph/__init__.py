"""Stage 4: the borders and corners between the regions."""
