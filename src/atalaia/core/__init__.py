"""Private. Periods, calendars, series, triangles, regression, scores and errors."""
