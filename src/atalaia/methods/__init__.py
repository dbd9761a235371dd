"""Private. Arrays in, results out. No I/O, and no method package imports another."""
