"""Coverage from year to year: between censuses, and in the years to come."""
