"""Temperatures, observed and forecast, as one value for each place and day.

Start with `record.py`, which joins what `file.py` makes of each file.
"""
