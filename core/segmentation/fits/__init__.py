"""The quick fits of primitives that every stage uses."""
