"""Totals among the rows of a table of counts: checked against their parts, and never added in."""

from itertools import permutations

import polars as pl

from atalaia.core.events import UNKNOWN
from atalaia.read.ages import band
from atalaia.read.labels import BOTH_SEXES
from atalaia.read.notes import Notes, listing
from atalaia.read.options import ReadOptions
from atalaia.read.words import is_total, kind_of, name_key

_COUNT = pl.col("count")
_COUNTRIES = frozenset({"brazil", "brasil", "portugal", "continente", "england", "world"})
_MEANS = frozenset({"mean", "average", "media"})
_MEASURES = frozenset({"indicator", "indicador", "variable", "variavel", "measure", "metric"})
_EVENTS_TO_SHOW_A_TOTAL = 50


def check_total(ours: float, theirs: float, parts: int, options: ReadOptions, notes: Notes) -> bool:
    """Whether our sum is the file's own total. If it is far from it, the file is refused."""
    if _agree(ours, theirs, parts):
        notes.facts.setdefault("Own total", "agrees with our sum")
        return True
    finding = f"the counts add up to {ours:,.12g}, but the file's own total is {theirs:,.12g}"
    notes.facts["Own total"] = f"{theirs:,.12g}, where our sum is {ours:,.12g}"
    if abs(ours - theirs) > options.max_bad_share * abs(theirs):
        raise notes.error(
            f"{finding}. Look for missing rows or unmarked subtotals, or raise --max-bad-share."
        )
    notes.warn(f"{finding}. Check the file.")
    return False


def without_totals(
    frame: pl.DataFrame, keys: list[str], named: set[str], options: ReadOptions, notes: Notes
) -> pl.DataFrame:
    """`keys` are the columns of labels. Those `named` by the user are not summed over."""
    totals = {}
    for key in keys:
        labels = frame[key].unique().to_list()
        both = BOTH_SEXES if kind_of(key[1:]) == "sex" else ()
        found = [label for label in labels if is_total(label) or label in both]
        frame = _without_mean(frame, key, labels, notes)
        if key not in named and not found:
            found = _unmarked_total(frame, key, notes)
            _check_overlaps(key, [label for label in labels if label not in found], notes)
        if 0 < len(found) < len(labels):
            totals[key] = pl.col(key).is_in(found)
    days = [name for name in ("date", "report_date") if name in frame]
    # The outer level of a hierarchy has the fewest totals, and needs the inner ones as its parts.
    for key in sorted(totals, key=lambda key: frame.select(totals[key].sum()).item()):
        cell = [*days, *(other for other in keys if other != key)]
        frame = _replaced_by_parts(frame, key, totals[key], cell, options, notes)
    for key in sorted(totals, key=lambda key: key not in named):
        frame = _without_loose_totals(frame, key, totals[key], days, keys, options, notes)
    return frame


def _agree(ours: float, theirs: float, parts: int) -> bool:
    """Estimates of population are rounded one by one; counts of events must be exact."""
    is_large = theirs > 100_000 * parts or not (ours.is_integer() and theirs.is_integer())
    return abs(ours - theirs) <= (parts / 2 if is_large else 0)


def _replaced_by_parts(
    frame: pl.DataFrame,
    key: str,
    is_sum: pl.Expr,
    cell: list[str],
    options: ReadOptions,
    notes: Notes,
) -> pl.DataFrame:
    """Drops the totals that have parts. What a total has beyond them is of unknown stratum."""
    parts = frame.filter(~is_sum)
    sums = parts.drop_nulls("count").group_by(cell).agg(ours=_COUNT.sum(), parts=pl.len())
    totals = frame.filter(is_sum).join(sums, cell, "left", maintain_order="left")
    loose = totals.filter(pl.col("ours").is_null()).select(frame.columns)
    # Of several totals with the same labels, the one that agrees, or else the grand total.
    totals = totals.drop_nulls(["ours", "count"]).sort(pl.col("ours") == _COUNT, _COUNT.abs())
    totals = totals.unique(cell, keep="last")
    compared = totals.select("ours", "count", "parts").iter_rows()
    differing = totals.filter(pl.Series([not _agree(*row) for row in compared], dtype=pl.Boolean))
    if totals.height:
        notes.facts.setdefault("Own total", "agrees with our sum")
    over = differing.filter(pl.col("ours") > _COUNT)
    if over.height:
        theirs = float(totals["count"].sum())
        excess = float((over["ours"] - over["count"]).sum())
        check_total(theirs + excess, theirs, 1, options, notes)
    rest = differing.filter(pl.col("ours") < _COUNT).with_columns(
        _COUNT - pl.col("ours"), pl.lit(UNKNOWN).alias(key)
    )
    if rest.height:
        lacking = f"{rest['count'].sum():,.12g}"
        notes.facts["Own total"] = f"{lacking} more than its parts"
        notes.warn(
            f"the file's own totals over {key[1:]!r} are {lacking} more than the sum of their "
            f"parts. Those are counted as {UNKNOWN!r}."
        )
    if "population" in rest:
        rest = rest.with_columns(population=0.0)
    return pl.concat([parts, loose, rest.select(frame.columns)])


def _without_loose_totals(
    frame: pl.DataFrame,
    key: str,
    is_sum: pl.Expr,
    days: list[str],
    keys: list[str],
    options: ReadOptions,
    notes: Notes,
) -> pl.DataFrame:
    """Totals whose other labels match no part: they have a code of their own, or are margins."""
    totals, parts = frame.filter(is_sum), frame.filter(~is_sum)
    if totals.is_empty() or parts.is_empty():
        return frame
    shared = [k for k in keys if k != key and set(totals[k].unique()) & set(parts[k].unique())]
    cell = [*days, *shared]
    ours = float(parts.join(totals, cell, "semi")["count"].sum())
    theirs = float(totals.join(parts, cell, "semi")["count"].sum())
    # Several margins, one for sex and one for age, each add up to the whole.
    if ours and (times := round(theirs / ours)) and abs(theirs / times - ours) <= 0.05 * ours:
        check_total(ours, theirs / times, parts.height, options, notes)
        totals = totals.join(parts, cell, "anti")
    if totals["count"].sum():
        notes.warn(f"totals over {key[1:]!r} that have no parts are counted as {UNKNOWN!r}.")
    return pl.concat([parts, totals.with_columns(pl.lit(UNKNOWN).alias(key))])


def _without_mean(frame: pl.DataFrame, key: str, labels: list[str], notes: Notes) -> pl.DataFrame:
    """A spreadsheet's row of means. A grade called 'Média' is told from it by its counts."""
    means = [label for label in labels if len(label) < 8 and name_key(label) in _MEANS]
    parts = (
        [label for label in labels if label not in means and not is_total(label)] if means else []
    )
    if len(parts) < 2:
        return frame
    stated, whole = (
        frame.filter(pl.col(key).is_in(some))["count"].sum() for some in (means, parts)
    )
    if abs(float(stated) * len(parts) - float(whole)) > 0.01 * float(whole):
        return frame
    notes.warn(f"{means[0]!r} in column {key[1:]!r} is the mean of the others, and was left out.")
    return frame.filter(~pl.col(key).is_in(means))


def _unmarked_total(frame: pl.DataFrame, key: str, notes: Notes) -> list[str]:
    """A label, such as the country's name, whose count on every date is that of all the others."""
    sums = frame.group_by(key).agg(_COUNT.sum()).sort("count", key, descending=True)
    label, largest = sums.row(0)
    if sums.height < 3 or largest < _EVENTS_TO_SHOW_A_TOTAL or sums["count"][1] == largest:
        return []
    if abs(2 * largest - float(sums["count"].sum())) > 1e-6 * largest:
        return []
    signed = pl.when(pl.col(key) == label).then(_COUNT).otherwise(-_COUNT)
    balance = frame.group_by("date").agg(signed.sum())["count"]
    if (balance.abs() > 1e-6 * largest).any() or (len(balance) < 5 and sums.height < 5):
        return []
    notes.warn(f"{label!r} in column {key[1:]!r} is the sum of the others, and was not added in.")
    return [label]


def _check_overlaps(key: str, labels: list[str], notes: Notes) -> None:
    column = key[1:]
    if name_key(column) in _MEASURES and len(labels) > 1:
        notes.warn(
            f"column {column!r} was summed over, but {listing(sorted(labels))} may be different "
            f"measures. Choose one with --where {column}=VALUE, or give --by {column}."
        )
    if kind_of(column) in ("age", "age_group") and len(labels) < 200:
        bands = {label: ages for label in sorted(labels) if (ages := band(label))}
        for (outer, a), (inner, b) in permutations(bands.items(), 2):
            # 0-5 and 5-10 only share an end, and 0-1 may stand beside 1.
            if a != b and a[0] <= b[0] < a[1] and b[1] <= a[1]:
                raise notes.error(
                    f"in column {column!r}, {outer!r} includes {inner!r}, so a sum would count "
                    f"events twice. Give --by {column}, or choose groups with --where."
                )
    elif kind_of(column) != "country" and len(labels) > 1:
        for label in sorted(label for label in labels if name_key(label) in _COUNTRIES)[:1]:
            notes.warn(
                f"column {column!r} was summed over, but {label!r} may include its other places. "
                f"--by {column} or --where keeps them apart."
            )
