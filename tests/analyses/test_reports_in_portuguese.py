"""A report in Portuguese shares no word with the same report in English, but for names."""

import inspect
import json
import re
from html.parser import HTMLParser

import pytest

import atalaia
from atalaia.analyses import commands
from atalaia.analyses.common.cartographer import report_map
from atalaia.analyses.common.commands import resolved
from atalaia.analyses.common.geography import Geography
from atalaia.core.language import speaking
from atalaia.display import pages
from atalaia.simulate.examples import write_examples

TOWNS = {"by": "town", "places": "towns.geojson"}
REPORTS = [
    ("counts", "cases", {"by": "town"}),
    ("nowcast", "cases", {"ahead": 2, "window": 2}),
    ("nowcast", "deaths", {"method": "ratio", "calendar": "PT"}),
    ("delays", "deaths", {"by": "region", "calendar": "PT"}),
    ("backtest", "cases", {"ahead": 1, "start": "2026-04-01", "every": 4}),
    ("backtest", "deaths", {"method": "chain-ladder", "start": "2026-05-01", "every": 30}),
    ("excess", "deaths", {"since": "2026-07-01"}),
    ("excess", "fever", {"period": "2026-01-01:2026-03-01", "population": "population"}),
    ("excess", "town_cases", TOWNS | {"where": "town=Birch"}),
    ("attribute", "city", {"temperature": "tmean", "activity": "influenza", "per": "week"}),
    ("detect", "town_cases", TOWNS),
    ("detect", "cases", {"method": "control-chart", "by": "town"}),
    ("detect", "fever", {"method": "seasonal"}),
    ("detect", "fever", {"method": "beta-glr", "population": "population"}),
    ("season", "fever", {"by": "region"}),
    ("season", "town_cases", TOWNS | {"where": "town=Birch"}),
    ("growth", "fever", {"generation": "17,6"}),
    ("clusters", "town_cases", TOWNS | {"replicates": 99}),
    ("heat fit", "summers", {}),
    ("heat index", "summers", {"model": "icaro-lisbon"}),
    ("completeness estimate", "censuses", {"method": "auto"}),
    ("completeness estimate", "censuses", {"method": "ggb"}),
    ("completeness interpolate", "registration", {}),
    ("completeness project", "coverage", {}),
]
# The names of methods, models and authors, and words that both languages have.
SHARED = """
    atalaia auto chain ladder ggb seg holt winters gompertz youden ljung box lilliefors
    breusch pagan mann kendall dickey fuller shapiro wilk durbin watson hosmer lemeshow wald
    logistic drift rt wis km aic mad msd mape ar csv
    nogueira ícaro log as do no for data zero total final diagonal influenza jun jul
"""
NOT_PROSE = r"`[^`]*`|--[\w-]+( (ordinary|quiet|linear|auto))?|«[\w+-]+»|last-week"


class Shown(HTMLParser):
    """What a reader sees or hears, with the titles and legends of the charts."""

    def __init__(self, html):
        super().__init__()
        self.texts = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        for name, value in attributes:
            if name == "data-spec":
                json.loads(value, object_hook=self.handle_chart)
            elif name in ("aria-label", "title", "alt", "placeholder"):
                self.texts.append(value)

    def handle_chart(self, part):
        has_legend = part.get("scale") and part.get("legend", True)
        shown = part.get("title"), *(part["scale"].get("domain", ()) if has_legend else ())
        self.texts += [each for each in shown if isinstance(each, str)]
        return part

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.texts.append(data)


def words_of(text):
    return set(re.findall(r"[^\W\d_]{2,}", text.lower()))


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    list(write_examples(folder))
    return folder


def page_maker(name, table, options):
    (command,) = (each for each in commands() if each.name == name)
    options = dict(options)
    places = options.pop("places", None) if command.mapped else None
    result = inspect.unwrap(resolved(command.function))([f"{table}.csv"], **options)

    def page(language):
        with speaking(language):
            geography = places and Geography.read(places, None)
            drawn = places and report_map(geography, resolved(command.mapped)(result))
            return pages.with_opening(resolved(command.page)(result), drawn or "")

    return page


def test_every_report_is_tried():
    assert {each.name for each in commands() if each.page} == {name for name, *_ in REPORTS}


@pytest.mark.parametrize(("name", "table", "options"), REPORTS)
def test_no_english_is_left(name, table, options, examples, monkeypatch):
    monkeypatch.chdir(examples)
    monkeypatch.setattr(pages.drawing, "still", lambda spec: "")
    monkeypatch.setattr(pages, "chart_script", lambda: "")
    page = page_maker(name, table, options)
    english, portuguese = ("\n".join(Shown(page(each)).texts) for each in ("en", "pt"))
    places = atalaia.example("towns").select("town", "region").unpivot()["value"]
    names = words_of(" ".join([*places, table, SHARED]))
    left = words_of(re.sub(NOT_PROSE, " ", portuguese)) & words_of(english)
    assert sorted(left - names) == []
    figures = re.sub(r"Atalaia \S+", "", portuguese)
    assert re.findall(r"\d+\.\d+|\d{4}-\d\d-\d\d", figures) == []
