"""What has changed since the last bulletin."""

import polars as pl

from atalaia.analyses.common.chapter import Latest, SeriesSummary, State
from atalaia.analyses.excess.findings import OPEN, Finding
from atalaia.analyses.excess.verdict import places, series_name
from atalaia.display.words import Words


def best_figures(finding: Finding) -> pl.DataFrame:
    """`observed` is null where it is only the part reported so far."""
    is_whole = pl.col("estimated") | (pl.col("nowcast_status") == "complete")
    return finding.periods.with_columns(observed=pl.when(is_whole).then("observed"))


def changes_since(
    findings: list[Finding],
    words: Words,
    series: list[SeriesSummary],
    latest: Latest | None,
    lacks_files: bool,
) -> list[str]:
    """While files are unread, no good news: it may come from their absence."""
    former = {tuple(each.labels.items()): each.state for each in series}
    moves: dict[str, list[Finding]] = {"new": [], "confirmed": [], "over": []}
    for finding in findings:
        was = former.get(tuple(finding.labels.items()))
        if finding.state in OPEN and was not in OPEN:
            moves["new"].append(finding)
        elif (was, finding.state) == (State.PROVISIONAL, State.EPISODE):
            moves["confirmed"].append(finding)
        elif was in OPEN and finding.state not in (*OPEN, State.UNKNOWN) and not lacks_files:
            moves["over"].append(finding)
    changes = []
    for move, moved in moves.items():
        names = [series_name({}, words)] * any(not each.labels for each in moved)
        if strata := [each for each in moved if each.labels]:
            names.append(places(strata, words))
        if names:
            changes.append(words(f"change.{move}", places="; ".join(names)))
    if latest is not None and latest.observed is not None:
        now = best_figures(findings[0]).filter(date=latest.date)["observed"].drop_nulls()
        old, new = (
            words.number(latest.observed, 0),
            [words.number(value, 0) for value in now],
        )
        if new and new[0] != old:
            changes.append(
                words("change.revised", day=words.short_day(latest.date), old=old, new=new[0])
            )
    return changes
