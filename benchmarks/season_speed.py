"""This week's level and growth for a whole country: python benchmarks/season_speed.py

It needs Linux or macOS.
"""

import tempfile
from pathlib import Path

import numpy as np
from detect_speed import FIRST, as_table
from timing import measure, report

from atalaia.core.periods import Period
from atalaia.simulate.seasons import simulate_seasons

PLACES, YEARS = 5570, 10
COMMANDS = (["season"], ["season", "--method=mem"], ["growth", "--generation=17,6"])

if __name__ == "__main__":
    # Every place has enough cases for an estimate, and the last week is in mid-season.
    counts = simulate_seasons("ordinary", PLACES, YEARS + 1, np.random.default_rng(2026)).counts
    counts = counts[:, 26 : 26 + 52 * YEARS + 2]
    last = Period.WEEK.start(FIRST + counts.shape[1] - 1)
    with tempfile.TemporaryDirectory() as folder:
        as_table(counts).write_csv(source := Path(folder) / "country.csv")
        for command in COMMANDS:
            seconds, memory = min(
                measure(*command, source, "--by=place", "--from", last) for _ in range(3)
            )
            report(" ".join(command), seconds, 5, "s")
            report(" ".join(command), memory, 2, "GB")
