"""Finding the surface: on a small probe of the data first, then on all of it."""
