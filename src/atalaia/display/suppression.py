"""Small counts made safe to publish.

Counts below a threshold are withheld, and all others, totals too, are rounded to multiples of it.
Hiding a second cell instead would fail: margins and the next day's bulletin would give both away.
"""

from collections.abc import Collection

import numpy as np
import polars as pl

from atalaia.core.arrays import Floats
from atalaia.core.scores import QUANTILE_NAMES

_COUNTS = ("reported", "observed", "received", "q50")
_ESTIMATES = ("mean", "lower", "upper", "excess", "excess_lower", "excess_upper", *QUANTILE_NAMES)
# With the limits beside them, these would narrow a withheld count down.
_VERDICTS = ("episode", "provisional", "alarm")
_EXACT = ("z", "statistic")  # they would undo the rounding


def suppress(table: pl.DataFrame, below: int | None) -> pl.DataFrame:
    """Adds `withheld`, which is true where a row's own count, or its estimate, is small."""
    counts = [name for name in _COUNTS if name in table and table[name].dtype.is_numeric()]
    if below is None or not counts:
        return table
    numeric = {name for name, kind in table.schema.items() if kind.is_numeric()}

    def rounded(name: str) -> pl.Expr:
        return ((pl.col(name) / below).round(mode="half_away_from_zero") * below + 0.0).cast(
            table[name].dtype
        )

    main = next(name for name in ("observed", "q50", *counts) if name in counts)
    small = (pl.col(main) < below).fill_null(False)
    changes: dict[str, pl.Expr] = {
        name: pl.when(pl.col(name) >= below).then(rounded(name)) for name in counts
    }
    changes |= {
        name: pl.when(~small).then(rounded(name))
        for name in _ESTIMATES
        if name in numeric - set(counts)
    }
    changes |= {name: pl.col(name) & ~small for name in _VERDICTS if name in table}
    if "p_excess" in table:
        changes["p_excess"] = pl.when(~small).then(pl.col("p_excess").round(2))
    if {"excess", "expected", "observed"} <= numeric:
        # Rounded on its own, it would show where in its step the count lies.
        changes["excess"] = pl.when(~small & pl.col("excess").is_not_null()).then(
            rounded("observed") - pl.col("expected")
        )
    return table.with_columns(**changes, withheld=small).drop(_EXACT, strict=False)


def without_verdicts(table: pl.DataFrame, below: int | None, kept: Collection[str]) -> pl.DataFrame:
    """As `suppress`, where a small count's row keeps only `kept`, and fractions are rounded."""
    if below is None:
        return table
    if "rate" in table and "rate" not in kept:
        share = pl.Series(published(table["observed"].to_numpy(), below)) / table["observed"]
        table = table.with_columns(rate=pl.col("rate") * share)
    table = suppress(table, below).with_columns(pl.col(pl.Float64).round(3))
    told = [name for name in table.columns if name not in (*kept, "withheld")]
    return table.with_columns(pl.when(~pl.col("withheld")).then(pl.col(name)) for name in told)


def published(counts: Floats, below: int | None) -> Floats:
    """The same for an array. A withheld count is NaN."""
    if below is None:
        return counts
    return np.where(counts >= below, np.floor(counts / below + 0.5) * below, np.nan)
