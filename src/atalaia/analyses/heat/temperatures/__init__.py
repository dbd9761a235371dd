"""Temperatures, observed and forecast, as one value for each place and day."""
