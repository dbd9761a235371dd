import json
import sys
from contextlib import suppress

import polars as pl
import pytest
import vl_convert
from markupsafe import Markup

from atalaia.display import drawing, vega
from atalaia.display.charts import band_chart, without_hover

SPECS = [
    json.dumps({"data": {"values": [{}]}, "mark": "point", "title": title}, ensure_ascii=False)
    for title in ("Évora", "São Paulo", "Faro")
]


@pytest.fixture
def expected(monkeypatch):
    """The pictures as drawn here, after which this process seems not to have drawn any."""
    pictures = Markup().join(map(drawing.still, SPECS))
    monkeypatch.setattr(drawing._Here, "has_drawn", False)
    monkeypatch.setattr(drawing._Here, "library", "")
    return pictures


def drawn_aside():
    with drawing.drawing_aside():
        places = Markup().join(map(drawing.still, SPECS))
        assert "<svg" not in places
        return drawing.with_stills(places)


def test_the_helper_draws_the_same_pictures(expected, monkeypatch):
    monkeypatch.delattr(vega, "made")
    assert drawn_aside() == expected


@pytest.mark.parametrize(
    "script", ["pass", "print('a banner'); print('\"wrong\"\\n' * 9); input()"]
)
def test_a_helper_that_fails_changes_nothing(expected, monkeypatch, script):
    monkeypatch.setattr(drawing, "_COMMAND", [sys.executable, "-c", script])
    assert drawn_aside() == expected


def test_a_helper_that_cannot_start_changes_nothing(expected, monkeypatch, tmp_path):
    monkeypatch.setattr(drawing, "_COMMAND", [str(tmp_path / "absent")])
    with drawing.drawing_aside():
        assert drawing.with_stills(Markup().join(map(drawing.still, SPECS))) == expected


def test_the_helper_ends_with_a_run_that_fails(expected):
    with suppress(KeyError), drawing.drawing_aside():
        process = drawing._helper.get()._process
        drawing.still(SPECS[0])
        raise KeyError
    assert process.returncode is not None


def test_a_still_keeps_its_axis_where_the_last_days_have_no_number():
    values = [3.0, 5.0, 4.0, None, None]
    days = pl.date_range(pl.date(2024, 1, 1), pl.date(2024, 1, 5), eager=True)
    table = pl.DataFrame({"date": days} | dict.fromkeys(("estimate", "lower", "upper"), values))
    spec = band_chart(table, "Deaths")
    assert without_hover(spec) != spec
    assert vl_convert.vegalite_to_png(without_hover(spec)) == vl_convert.vegalite_to_png(spec)
