"""Finding every fillet and chamfer of a part, with no selection to start from."""
