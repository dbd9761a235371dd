"""Private. The public functions: read the input, hand one method's result to the next."""
