"""Scores of past nowcasts against the final counts."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from atalaia.core.scores import QUANTILE_NAMES, covered, weighted_interval_score

_ERROR = pl.col("q50") - pl.col("final")


def _median_percent(error: pl.Expr) -> pl.Expr:
    return (100 * error.abs() / pl.col("final")).filter(pl.col("final") > 0).median()


ACCURACY = {
    "n": pl.len().cast(pl.Int64),
    "wis": pl.col("wis").mean(),
    "bias": _ERROR.mean(),
    "median_error": _median_percent(_ERROR),
    "uncorrected_error": _median_percent(
        pl.when(pl.col("horizon") >= 0).then(pl.col("reported") - pl.col("final"))
    ),
    "coverage50": pl.col("within50").mean(),
    "coverage95": pl.col("within95").mean(),
}
# Of "this period is above its 95% limit". A share of no cases is null.
VALIDITY = {
    "sensitivity": pl.col("flagged").filter("in_excess").mean(),
    "specificity": (~pl.col("flagged")).filter(~pl.col("in_excess")).mean(),
    "ppv": pl.col("in_excess").filter("flagged").mean(),
    "npv": (~pl.col("in_excess")).filter(~pl.col("flagged")).mean(),
}


def with_row_scores(predictions: pl.DataFrame) -> pl.DataFrame:
    """The rows with a figure and a final count. One with no interval is scored as that figure."""
    known = predictions.drop_nulls(["final", "q50"])
    quantiles = known.select(pl.col(QUANTILE_NAMES).fill_null(pl.col("q50"))).to_numpy()
    final = known["final"].to_numpy().astype(np.float64)
    has_interval = pl.when(pl.col("q2.5").is_not_null())
    return known.with_columns(
        wis=weighted_interval_score(quantiles, final),
        within50=has_interval.then(pl.Series(covered(quantiles, final, 50))),
        within95=has_interval.then(pl.Series(covered(quantiles, final, 95))),
    )


def summarise(rows: pl.DataFrame, keys: Sequence[str], metrics: dict[str, pl.Expr]) -> pl.DataFrame:
    return rows.group_by(keys, maintain_order=True).agg(**metrics)
