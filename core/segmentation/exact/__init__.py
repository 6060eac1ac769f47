"""Stage 2, on an exact mesh: growing the surfaces that its vertices lie on."""
