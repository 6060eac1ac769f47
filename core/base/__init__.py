"""Arrays, errors, limits, progress, poses and stored records. None of it needs scipy."""
