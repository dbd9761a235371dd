"""Private. One thin module per command; numerics are imported only when a command runs."""
