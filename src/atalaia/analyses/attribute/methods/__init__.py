"""A file for each method that a user can name, with its `METHODS`. `support/` has the rest."""
