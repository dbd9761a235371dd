"""Scores the nowcast through epidemics: python benchmarks/nowcast_epidemics.py [DATA]

DATA is the folder of real data, ../shared/data unless given. The first half of each series' as-of
days served in design, and the second did not.
"""

import sys
from pathlib import Path

import polars as pl

import atalaia
from atalaia.analyses.nowcast.scores import with_row_scores

WEEKLY = {"max_delay": 5, "start": "2024-01-04", "end": "2025-12-04"}
COVID = {"max_delay": 6, "start": "2021-09-05", "end": "2022-06-26", "per": "week"}
# The file, the backtest's options, and the most that `auto` may score of chain ladder's WIS.
AGAINST_CHAIN_LADDER = [
    ("germany_influenza_weekly", WEEKLY | {"horizons": "1:4"}, 1.0),
    ("germany_influenza_weekly", WEEKLY | {"horizons": "0:3"}, 0.8),
    ("germany_covid_hosp_daily", COVID | {"horizons": "0:3"}, 1.0),
]


def scored(file: Path, **options: object) -> pl.DataFrame:
    rows = with_row_scores(atalaia.backtest(file, table="predictions", **options))
    return rows.with_columns(held_out=pl.col("as_of") >= pl.col("as_of").unique().median())


def halves(rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {
        "all": rows,
        "design": rows.filter(~pl.col("held_out")),
        "held out": rows.filter("held_out"),
    }


def against_chain_ladder(data: Path) -> None:
    for name, options, target in AGAINST_CHAIN_LADDER:
        print(f"{name}, horizons {options['horizons']}; target {target} of chain ladder")
        rows = scored(data / f"{name}.csv", method=["auto", "chain-ladder"], **options)
        for half, part in halves(rows).items():
            ours, theirs = (part.filter(method=method) for method in ("auto", "chain-ladder"))
            ratio = ours["wis"].mean() / theirs["wis"].mean()
            print(
                f"  {half}: {ours['wis'].mean():.1f} against {theirs['wis'].mean():.1f}, "
                f"{ratio:.2f}; {100 * ours['within95'].mean():.1f}% covered: "
                f"{'met' if ratio <= target else 'MISSED'}"
            )


def against_the_hub(data: Path) -> None:
    print("SARI, horizons 1:4: our WIS over each team's, on its own targets; target under 1")
    span = {"start": "2023-08-03", "end": "2025-07-17", "horizons": "1:4"}
    ours = scored(data / "germany_sari_weekly.csv", max_delay=5, **span)
    teams = pl.read_csv(data / "germany_respinow_scores.csv", try_parse_dates=True)
    week = pl.col("as_of").dt.truncate("1w")
    rows = ours.with_columns(week=week).join(
        teams.filter(disease="sari").select("model", "date", week=week, theirs="wis"),
        ["week", "date"],
    )
    for (team,), own in rows.sort("model").group_by("model", maintain_order=True):
        ratios = {
            half: part["wis"].mean() / part["theirs"].mean()
            for half, part in halves(own).items()
            if part.height
        }
        print(
            f"  {team}, {own.height} targets: "
            + ", ".join(f"{half} {ratio:.2f}" for half, ratio in ratios.items())
            + f": {'met' if max(ratios.values()) < 1 else 'MISSED'}"
        )
    print(f"  {100 * ours['within95'].mean():.1f}% covered")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[2] / "shared/data")
    for check in (against_chain_ladder, against_the_hub):
        check(folder / "nowcast")
