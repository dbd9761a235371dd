"""The parts of the `auto` nowcast. `../auto.py` says how they fit together.

Every constant here was set by judgement, then tuned on the design halves of the series and seeds
of benchmarks/nowcast.py, nowcast_epidemics.py and nowcast_feeds.py. Half-lives are in periods.
"""
