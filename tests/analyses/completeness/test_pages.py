import polars as pl
import pytest

from atalaia.simulate.population import simulate_censuses

HOSTILE = "<script>alert('x')</script>"
YEARLY = pl.DataFrame({"year": range(2000, 2010), "registered": 800}).with_columns(
    coverage=70.0 + pl.int_range(10), expected=1000
)


@pytest.mark.parametrize(
    ("command", "table", "reading"),
    [
        ("estimate", simulate_censuses(0.75), "Completeness is about 7"),
        ("estimate", YEARLY.head(1), "Completeness is about 80%"),
        ("interpolate", YEARLY, "from 70.0% in 2000 to 79.0% in 2009"),
        ("project", YEARLY, "reaches 99% in 2029"),
    ],
)
def test_each_page_reads_its_result_and_shows_labels_as_text(
    cli, tmp_path, command, table, reading
):
    broken = table.head(1).with_columns(pl.selectors.numeric() * 0, region=pl.lit("broken"))
    pl.concat([table.with_columns(region=pl.lit(HOSTILE)), broken]).write_csv(tmp_path / "in.csv")
    page = tmp_path / "page.html"
    outcome = cli("completeness", command, tmp_path / "in.csv", "--by", "region", "--report", page)
    assert outcome.table.filter(region="broken")["status"].to_list() == ["failed"]
    text = page.read_text(encoding="utf-8")
    assert reading in text
    assert "broken" in text
    assert HOSTILE not in text
