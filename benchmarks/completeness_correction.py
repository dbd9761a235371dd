"""False excess under improving coverage, on simulated weekly deaths that have no true excess."""

import datetime as dt
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from atalaia.analyses.common.edition import Edition
from atalaia.analyses.common.inputs import load
from atalaia.analyses.completeness.contribution import CONTRIBUTION, CoverageSection
from atalaia.analyses.excess.compare import BaselineSettings, assess
from atalaia.core.calendars import Calendar

SERIES, DEATHS = 100, 1000
WEEKS = pl.date_range(dt.date(2015, 1, 5), dt.date(2023, 12, 25), "1w", eager=True)
TIME = 2015 + ((WEEKS - dt.date(2015, 1, 1)).dt.total_days().to_numpy() + 3.5) / 365.25
YEARS = np.arange(2015, 2024)
COVERAGES = {
    "constant at 75": lambda time: np.full(len(time), 75.0),
    "60 until mid-2021, then up to 90": lambda time: np.interp(time, [2021.5, 2024], [60, 90]),
    "70, and 85 from 2023": lambda time: np.where(time < 2023, 70.0, 85.0),
    "up 4 points at each New Year": lambda time: 58 + 4 * (np.floor(time) - 2015),
}

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for name, coverage in COVERAGES.items():
        mean = DEATHS * (1 + 0.1 * np.cos(2 * np.pi * TIME)) * coverage(TIME) / 100
        table = pl.concat(
            pl.DataFrame({"date": WEEKS, "place": str(n), "count": rng.poisson(mean)})
            for n in range(SERIES)
        )
        view = load(table, {"by": "place"})[0]
        with tempfile.TemporaryDirectory() as folder:
            yearly = pl.DataFrame({"year": YEARS, "coverage": coverage(YEARS + 0.5)})
            yearly.write_csv(Path(folder) / "coverage.csv")
            adjusted = Edition(
                Path(folder),
                view.as_of,
                sections=[CoverageSection(table="coverage.csv")],
                view=view,
            )
            CONTRIBUTION.adjust(adjusted)
        print(name)
        for label, each in (("without", view), ("with", adjusted.view)):
            found = assess(each, Calendar(), BaselineSettings())
            excess = found.observed[:, -52:].sum() / found.expected[:, -52:].sum() - 1
            weeks = found.episode[:, -52:].mean()
            print(f"  {label} the table: excess {excess:+.1%}, {weeks:.1%} of 2023 in an episode")
