"""The ways to set the limits. Each takes a History, and gives those of every season in it."""
