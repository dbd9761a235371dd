import html
import json
import re

import polars as pl

import atalaia


def test_small_counts_are_in_no_file_and_cannot_be_had_by_subtraction(project, deaths, feed):
    hamlet = feed(2, 1200, seed=9).with_columns(region=pl.lit("hamlet"))
    table = pl.concat([deaths, hamlet.filter(pl.col("report_date") <= deaths["report_date"].max())])
    folder = project("--by", "region", table=table)
    exact = pl.read_csv(atalaia.run(folder).parent / "excess_by_region.csv").filter(region="hamlet")
    settings = folder / "atalaia.toml"
    settings.write_text(
        settings.read_text("utf-8").replace("# suppress_below", "suppress_below"), "utf-8"
    )
    page = atalaia.run(folder)

    charts = re.findall(r"data-spec='([^']*)'", page.read_text(encoding="utf-8"))
    shown = [
        pl.DataFrame(json.loads(html.unescape(chart))["data"]["values"], infer_schema_length=None)
        for chart in charts
    ]
    shown += [pl.read_csv(path) for path in page.parent.glob("*.csv")]
    shown += pl.read_excel(page.parent / "bulletin.xlsx", sheet_id=0, raise_if_empty=False).values()
    counts = {
        value
        for table in shown
        for name in {"reported", "observed", "estimate", "forecast", "received", "q50"}
        & set(table.columns)
        for value in table[name].drop_nulls()
    }
    assert min(counts) == 5
    assert all(count % 5 == 0 for count in counts)

    parts = pl.read_csv(page.parent / "excess_by_region.csv")
    assert "z" not in parts.columns
    assert parts.filter("withheld")["excess"].null_count() == parts["withheld"].sum() > 100
    for episode in pl.read_csv(page.parent / "episodes_by_region.csv").to_dicts():
        edges = parts.filter(
            pl.col("date").is_in([episode["start"], episode["end"]]), region=episode["region"]
        )
        assert not edges["withheld"].any()
    others = (
        parts.filter(pl.col("region") != "hamlet").group_by("date").agg(pl.col("observed").sum())
    )
    guess = pl.read_csv(page.parent / "excess.csv")["observed"] - others.sort("date")["observed"]
    hidden = exact["observed"].is_between(1, 4)
    assert not (guess == exact["observed"]).filter(hidden).any()
