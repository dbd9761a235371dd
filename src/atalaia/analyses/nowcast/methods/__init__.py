"""A method is a function from a `Task` to a `Nowcast`, in its file's `METHODS`."""
