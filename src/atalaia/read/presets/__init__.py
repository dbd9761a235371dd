"""The layouts of particular agencies."""
