"""Changes to the source itself: snap, clean up, align and resize."""
