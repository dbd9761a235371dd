"""What each column of a table is for, once any cross-table is unfolded."""
