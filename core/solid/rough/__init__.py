"""Building the solid of a rough scan, on a stand-in that has none of its flaws."""
