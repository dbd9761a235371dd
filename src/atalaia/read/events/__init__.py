"""From typed rows to `Events`, with nothing counted twice."""
