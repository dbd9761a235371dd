"""The working parts of the methods."""
