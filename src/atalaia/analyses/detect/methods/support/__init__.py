"""What the methods are built from. Start with `task.py`."""
