"""Each file has a `Method` in its `METHODS`. `model/` has what they share."""
