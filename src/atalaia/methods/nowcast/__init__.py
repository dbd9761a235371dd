"""Estimates of the events that have occurred but are not yet reported."""
