"""The ways to scan. Each gives a Model: how to score cylinders, and how to simulate no cluster."""
