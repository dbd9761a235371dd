import numpy as np
import polars as pl
import pytest

TODAY = pl.date(2024, 10, 15)


@pytest.fixture(scope="session")
def deaths(feed):
    """Simulated, over three years and more. The south has had a surge since 7 October."""
    surge = np.full(1200, 60.0)
    surge[-9:] = 130
    levels = {"north": 100, "south": surge}
    parts = [
        feed(level, 1200, seed=seed).with_columns(region=pl.lit(name))
        for seed, (name, level) in enumerate(levels.items())
    ]
    return pl.concat(parts).filter(pl.col("report_date") <= TODAY)


@pytest.fixture
def project(cli, deaths, tmp_path):
    """Makes a project from a table, by default the simulated deaths."""

    def make(*options, table=deaths, extra="", name="project"):
        table.write_csv(tmp_path / "deaths.csv")
        outcome = cli(
            "init", tmp_path / name, "--from", tmp_path / "deaths.csv", "--calendar", "PT", *options
        )
        assert outcome.code == 0, outcome.err
        with (tmp_path / name / "atalaia.toml").open("a", encoding="utf-8") as settings:
            settings.write(extra)
        return tmp_path / name

    return make
