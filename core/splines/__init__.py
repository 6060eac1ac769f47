"""B-spline curves and surfaces, fitted alike to samples that have parameters."""
