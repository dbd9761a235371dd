"""The browser app: a thin front end, with no statistics of its own.

`server.py` starts it, `guard.py` lets only its user in, and `views/` has the pages. They hand all
long work to `jobs.py`, which runs `work/` in other processes.
"""
