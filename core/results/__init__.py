"""From a fit to the arrays of a colored mesh."""
