"""What the app does in a worker process. `__main__.py` takes a task, and runs it."""
