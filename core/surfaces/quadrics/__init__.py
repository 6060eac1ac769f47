"""Every type of quadric, by Andrews and Séquin, "Type-Constrained Direct Fitting" (2013).

A fit starts in `direct_fits`, and is refined as a `QuadricModel` of its coefficients, which stay
finite where its center runs off. `canonical_form` then makes it a `Quadric` with a center and
semi-axes, which is what constraints hold and what is meshed. A primitive is both at once.
"""
