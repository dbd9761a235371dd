"""From a table and its plan to `Events`, with nothing counted twice. Start at `source`.

The shares and sizes by which rows are judged here were all set by judgement.
"""
