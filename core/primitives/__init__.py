"""Fit Primitive: from a request to a plane, sphere, cylinder, cone, torus or quadric."""
