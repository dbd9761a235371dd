"""A nowcast's draws as the table of quantiles that users get."""

import numpy as np
import polars as pl

from atalaia.analyses.nowcast.methods.result import Nowcast, NowcastStatus
from atalaia.core.scores import LEVELS, MEDIAN, QUANTILE_NAMES
from atalaia.core.series import View, long_table, whole_if_possible
from atalaia.core.strata import require_free_names

COLUMNS = ("as_of", "reported", "mean", *QUANTILE_NAMES, "status", "max_delay")


def quantile_columns(result: Nowcast) -> dict[str, np.ndarray]:
    """Each is [series, period]. With no interval to give, only the median has a value.

    With no estimate, that is the reported count, of which a future period has none.
    """
    bounded = (result.estimated & result.has_intervals)[..., None]
    quantiles = np.where(bounded | (np.arange(len(LEVELS)) == MEDIAN), result.quantiles, np.nan)
    unknown = ~result.estimated & (result.horizons < 0)
    quantiles[unknown] = np.nan
    return {
        "reported": result.reported,
        "mean": np.where(unknown, np.nan, result.draws.mean(axis=2, dtype=np.float64).round(3)),
        **dict(zip(QUANTILE_NAMES, np.moveaxis(quantiles.round(3), 2, 0), strict=True)),
        "status": result.status,
    }


def quantile_table(view: View, result: Nowcast) -> pl.DataFrame:
    require_free_names(view.strata.by, COLUMNS)
    table = long_table(view.strata, result.timeline, **quantile_columns(result))
    table.insert_column(len(view.strata.by), pl.lit(view.as_of).alias("as_of"))
    table = table.with_columns(max_delay=pl.lit(result.max_delay, pl.Int64))
    return whole_if_possible(table, "reported")


def range_columns(nowcast: Nowcast | None, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """The 95% range and the status of the last periods, some of which may be long complete."""
    columns = {"lower": np.full(shape, np.nan), "upper": np.full(shape, np.nan)}
    columns["nowcast_status"] = np.full(shape, NowcastStatus.COMPLETE.value, dtype=object)
    if nowcast is not None:
        given = quantile_columns(nowcast.tail(shape[1]))
        for ours, theirs in zip(columns, ("q2.5", "q97.5", "status"), strict=True):
            columns[ours][:, -given[theirs].shape[1] :] = given[theirs]
    return columns
