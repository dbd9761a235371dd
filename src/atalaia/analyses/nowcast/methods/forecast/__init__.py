"""Forecasts: a nowcast carried on. Start with `carry.py`; docs/forecast.md has the maths."""
