"""The command line, over the public functions. It imports numerics only when a command runs."""
