"""What `ratio` learns from: the register's complete days, or the published coefficients."""

import csv
import datetime as dt
from functools import cache
from importlib.resources import files

import numpy as np
import polars as pl

from atalaia.core.arrays import Flags
from atalaia.core.series import to_column
from atalaia.core.strata import Strata
from atalaia.core.triangle import Triangle
from atalaia.methods.nowcast import ratio_diagnostics
from atalaia.methods.nowcast.ratio import Coefficients, DelayFit

_ENOUGH_FOR_A_YEARLY_FIT = 180


@cache
def presets() -> dict[str, Coefficients]:
    """Antunes (2014), for Portugal, by the last year that they were fitted on."""
    text = (files("atalaia.jobs") / "vdm_delay_coefficients.csv").read_text(encoding="utf-8")
    found: dict[str, Coefficients] = {}
    for row in csv.DictReader(text.splitlines()):
        by_delay = found.setdefault(f"vdm-{row['fitted_through']}", {})
        by_delay.setdefault(int(row["delay"]), {})[row["term"]] = float(row["estimate"])
    return found


def training_days(triangle: Triangle, until: dt.date | None) -> Flags:
    """The complete days up to `until`; without it, those of past years, if there are enough."""
    days, rows = triangle.days(), np.arange(triangle.rows)
    complete = (rows < triangle.rows - triangle.max_delay) & (rows >= triangle.first_report - 1)
    if until is not None:
        return np.asarray(complete & (days <= np.datetime64(until)))
    past_years = complete & (days < days[-1].astype("datetime64[Y]"))
    return np.asarray(past_years if past_years.sum() >= _ENOUGH_FOR_A_YEARLY_FIT else complete)


def diagnostics_table(fits: list[DelayFit], strata: Strata) -> pl.DataFrame:
    """One row for each series, delay and term. The columns about the fit repeat over its terms."""
    tables = []
    for each in fits:
        residuals = np.nan_to_num(np.abs(ratio_diagnostics.standardised_residuals(each.fit)))
        whole = ratio_diagnostics.goodness_of_fit(each.fit) | {
            "largest_residual": residuals.max(axis=1)
        }
        columns = {
            "delay": np.array(each.delay),
            "term": np.array(each.terms),
            **ratio_diagnostics.wald_tests(each.fit),
            **{name: values[:, None] for name, values in whole.items()},
        }
        shape = len(strata), len(each.terms)
        flat = [to_column(name, np.broadcast_to(v, shape).ravel()) for name, v in columns.items()]
        tables.append(strata.label(np.repeat(np.arange(shape[0]), shape[1]), pl.DataFrame(flat)))
    return pl.concat(tables)
