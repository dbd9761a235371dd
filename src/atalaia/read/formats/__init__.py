"""One module per file format. Each turns bytes into a `Table` of text cells."""
