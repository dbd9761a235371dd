"""From bytes to a `Table` of text cells, with one module for each format."""
