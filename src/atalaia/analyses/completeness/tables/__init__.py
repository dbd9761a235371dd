"""Tables by age, and of coverage by year."""
