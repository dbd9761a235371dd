"""The parts of the `auto` nowcast. `../auto.py` says how they fit together."""
