"""Forecasts: a nowcast carried on. Start with `carry.py`; docs/forecast.md has the maths.

Every constant here was set by judgement, then tuned on the design half of benchmarks/forecast.py.
"""
