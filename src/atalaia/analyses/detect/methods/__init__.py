"""Outbreak detection: each method takes a `Watch` and gives `Findings`."""
