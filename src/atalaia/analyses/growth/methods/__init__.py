"""The ways to measure growth. Each takes a Task, and gives the Growth of its judged periods."""
