"""Private. The durable store and its as-of view."""
