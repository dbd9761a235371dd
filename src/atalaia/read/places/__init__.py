"""Boundaries and coordinates. Start with `file.py`, then `matching.py`."""
