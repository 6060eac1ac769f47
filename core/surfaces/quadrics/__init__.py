"""Every type of quadric, by Andrews and Séquin, "Type-Constrained Direct Fitting" (2013)."""
