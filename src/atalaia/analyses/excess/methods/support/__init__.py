"""What the baselines are built from, and the episodes and totals that are drawn from them."""
