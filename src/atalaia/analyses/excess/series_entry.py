"""One series as the bulletin shows it: its line in a table, its chart and its last periods."""

from typing import Any

from atalaia.analyses.excess.findings import Finding
from atalaia.analyses.excess.verdict import series_name
from atalaia.analyses.nowcast import SHOWN
from atalaia.display.charts import counts_chart, key_of
from atalaia.display.pages import figure
from atalaia.display.words import NO_VALUE, Words


def series_entry(finding: Finding, number: int, charted: bool, words: Words) -> dict[str, Any]:
    name, episode, periods = series_name(finding.labels, words), finding.episode, finding.periods
    entry: dict[str, Any] = {
        "name": name,
        "anchor": f"series-{number}",
        "state": finding.state.value,
        "silent": finding.silent,
        "figure": None,
    } | dict.fromkeys(("since", "excess", "excess_range"), "")
    if episode is not None:
        entry["since"], entry["excess"] = (
            words.short_day(episode["start"]),
            words.number(episode["excess"], 0),
        )
        entry["excess_range"] = words.between(episode["excess_lower"], episode["excess_upper"])
    if charted and periods["reported"].is_not_null().any():
        spec, description = (
            counts_chart(periods, words, 180 if number else 280),
            words("page.describe", name=name),
        )
        # Stills are slow to make, so those of the finest cells are left to the browser.
        entry["figure"] = figure(spec, words, description, still=len(finding.labels) < 2)
        entry["key"] = key_of(periods)
    if entry["figure"] or not number:
        entry["rows"] = [_row(row, words) for row in periods.tail(SHOWN).reverse().to_dicts()]
    return entry


def _row(row: dict[str, Any], words: Words) -> dict[str, Any]:
    if row["p_excess"] is None:
        above = NO_VALUE
    elif row["estimated"] and not (
        row["p_excess"] > 0.5 and (row["reported"] or 0) > row["upper95"]
    ):
        above = words.chance(row["p_excess"])
    else:
        above = words("table.yes" if row["p_excess"] > 0.5 else "table.no")
    remarks = ["remark.withheld"] * row.get("withheld", False) + [f"remark.{row['nowcast_status']}"]
    if row["status"] != "too-little-history":
        remarks.append(f"remark.{row['status']}")
    known = row["estimated"] or row["nowcast_status"] == "complete"
    return row | {
        "estimate": row["observed"] if known else None,
        "range": words.between(row["lower"], row["upper"]) if row["estimated"] else "",
        "above": above,
        "state": "provisional" if row["provisional"] else "episode" if row["episode"] else "",
        "remark": next((words(key) for key in remarks if words.has(key)), ""),
    }
