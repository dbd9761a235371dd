"""Private. A project folder: its settings and its daily run."""
