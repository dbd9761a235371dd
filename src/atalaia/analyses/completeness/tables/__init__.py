"""Tables by age or by year. Start with `sheet.py`, which finds the columns and the series."""
