"""Baselines, episodes and the excess over them."""
