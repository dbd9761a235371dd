"""Private. From bytes to clean tables."""
