"""The part: faces, edges and corners that can be changed. Start at `model.py`."""
