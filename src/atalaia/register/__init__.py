"""The durable store of every report received, and the events that it holds.

Start with `intake.py`: each file becomes a `Delivery`, and `revision.py` stores it as a `Batch` by
the rules of its kind: `increments`, `snapshots` or `records`. `view.py` reads the events back.
"""
