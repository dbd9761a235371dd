"""Each file has a `Method` of `completeness estimate` in its `METHODS`; the folders have none."""
