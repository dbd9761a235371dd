"""What the methods for deaths by age share."""
