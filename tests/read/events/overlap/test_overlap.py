"""Simulated tables whose rows contain others, and tables whose rows do not."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import atalaia
from atalaia import InputError
from atalaia.simulate.published import publish

WEEKS = 30


def series(*levels, seed=0, weeks=WEEKS):
    rng = np.random.default_rng(seed)
    return [rng.poisson(level, weeks) for level in levels]


def table(rows, columns=("place",)):
    """`rows` pairs labels with weekly counts."""
    rows = list(rows.items() if isinstance(rows, dict) else rows)
    records = [
        (dt.date(2021, 1, 4) + dt.timedelta(weeks=week), *np.atleast_1d(labels), str(counts[week]))
        for week in range(len(rows[0][1]))
        for labels, counts in rows
    ]
    return pl.DataFrame(
        [tuple(map(str, r)) for r in records], ["date", *columns, "count"], orient="row"
    )


def total(frame, **options):
    return atalaia.counts(frame, **options)["count"].sum()


def sums(frame, by, **options):
    found = atalaia.counts(frame, by=by, **options)
    return dict(found.group_by(by).agg(pl.col("count").sum()).rows())


A, B, C, D = series(300, 170, 90, 40)
WHOLE = (A + B + C + D).sum()


def test_random_layouts_give_their_total_or_are_refused(save):
    refused = 0
    for seed in range(80):
        published = publish(seed)
        try:
            assert published.allows(total(save(published.table.write_csv()))), seed
        except InputError:
            refused += 1
    assert refused <= 4


@pytest.mark.parametrize(
    "seed", [6264, 8908, 9307, 12555, 32569, 41675, 42791, 63903, 205170, 207574]
)
def test_layouts_that_hide_their_containers_well_are_not_misread(save, seed):
    published = publish(seed)
    with pytest.raises(InputError, match="events twice"):
        total(save(published.table.write_csv()))


NESTED = {
    "names in no order": {"Ash": A, "East": A + C, "Birch": B, "West": B + D, "Cork": C, "Elm": D},
    "a total of any name": {"Ash": A, "Razem": A + B + C + D, "Birch": B, "Cork": C + D},
    "NUTS, with an unknown": {
        "DE": A + B + C + D,
        "DE1": A + B,
        "DE11": A,
        "DE12": B,
        "DE2": C,
        "?": D,
    },
    "IBGE": {"Sudeste": A + B + C, "SP": A + B, "355030": A, "350950": B, "RJ": C, "PR": D},
    "ICD-10": {"Heart (I00-I99)": A + B, "I21": A, "I60-I69": B, "J00-J99": C + D},
    "ages": {"00+": A + B + C + D, "0-64": A, "65+": B + C + D, "65-79": B, "80+": C + D},
    "two divisions": {"Total": A + B + C + D, "x": A + B, "y": C + D, "p": A + C, "q": B, "r": D},
    "an extract": {"Ash": A + B, "of which Birch": B, "Cork": C + D},
    "namesakes": [("Lagoa", A + B), ("Lagoa", A), ("Birch", B), ("Cork", C), ("Elm", D)],
    "subtotals": [
        ("Ash", A),
        ("Elm", B),
        ("Total", A + B),
        ("Oak", C),
        ("Yew", D),
        ("Total", C + D),
        ("Total", A + B + C + D),
    ],
}


@pytest.mark.parametrize("layout", NESTED)
@pytest.mark.parametrize("by", [None, "place"])
def test_each_event_counts_once(layout, by):
    assert total(table(NESTED[layout]), by=by) == WHOLE


def test_counts_made_by_a_formula_are_nested_when_all_their_sums_close():
    week = np.arange(8)
    a, b, c = 1306 - 3 * week, 1006 + week % 3, 107 + week
    rows = {"Land": a + b + c, "Main": a + b, "Up": a, "Down": b, "Isles": c, "Isle": c}
    assert total(table(rows)) == (a + b + c).sum()


STEP = np.arange(WEEKS) % 4
CITY = 100 + 2 * STEP


@pytest.mark.parametrize(
    ("rows", "whole"),
    [
        ({"Portugal": [12], "Norte": [7], "Sul": [5]}, "Portugal"),
        ({"Land": 30 + 3 * STEP, "Up": 20 + 2 * STEP, "Down": 10 + STEP}, "Land"),
        ({"DE": 1400 + 3 * STEP, "DE1": 1300 + STEP, "DE2": CITY, "Ulm": CITY}, "DE"),
    ],
    ids=["a nation in one period", "a formula", "a level with one part"],
)
def test_an_exact_sum_with_no_noise_to_judge_by_is_read(rows, whole):
    assert total(table(rows)) == sum(rows[whole])


def test_of_two_divisions_the_finer_stays():
    ages = {"0-14": A, "15-44": B, "45-64": C, "65-99": D}
    rows = {"0-99": A + B + C + D, **ages, "young": A + B, "old": C + D}
    assert sums(table(rows), "place").keys() == ages.keys()


APART = {
    "equal means": dict(zip("abc", series(100, 60, 40, weeks=300), strict=True)),
    "men, women and a few unknown": dict(zip("mfu", series(9000, 8700, 9), strict=True)),
    "multiples of one formula": {f"r{k}": k * (10 + np.arange(WEEKS) % 7) for k in range(1, 12)},
    "equal constants": {f"r{k}": np.full(WEEKS, 50) for k in range(12)},
    "rare events": dict(zip("abcdefghij", series(*[0.2] * 10, weeks=200), strict=True)),
    "one period of many codes": {
        110_000 + 3 * n: c for n, c in enumerate(series(*range(1, 3000), weeks=1))
    },
    "a large country among small": {"Germany": 9 * A, "Malta": C, "Iceland": D},
    "nationals and foreigners": {"Nacional": A, "Extranjero": D},
    "ages that share an end": {"0-5": D, "5-10": C, "10+": A},
}


@pytest.mark.parametrize("layout", APART)
def test_different_events_are_all_added(layout):
    assert total(table(APART[layout])) == sum(each.sum() for each in APART[layout].values())


REFUSED = {
    "a gap as large as the data": (
        {"Total": A + B + C, "b": B, "c": C},
        "Row .* do not|do not bal",
    ),
    "parts beyond their total": ({"Total": A + B, "a": A, "b": B, "c": C}, "do not balance"),
    "a country with some places": ({"Brazil": A + B + C, "Bahia": B, "Ilhéus": D}, "may include"),
    "measures": ({"cases": A, "deaths": D}, "different measures"),
    "a copy under another name": ({"weighted": A, "unweighted": A}, "seems to repeat"),
    "ages that cross": ({"0-17": D, "15-24": C, "25+": A}, "overlap"),
    "two ways of dating": ({"Registrations": A, "Occurrences": A[::-1]}, "different measures"),
    "a bloc among others": ({"EU27_2020": B, "US": A, "PT": D}, "may include"),
    "a country below its places": ({"Spain": A + B - 3, "Madrid": A, "Ceuta": B + D}, "may incl"),
    "constants": ({n: np.full(WEEKS, k) for n, k in zip("cab", (3, 1, 2), strict=True)}, "may in"),
    "an open age in any language": (
        {"alates 65": B, "0 kuni 64": A, "65 kuni 74": D},
        "may include",
    ),
}


@pytest.mark.parametrize("layout", REFUSED)
def test_doubt_is_refused_and_an_option_settles_it(layout):
    rows, cause = REFUSED[layout]
    frame, first = table(rows), next(iter(rows))
    with pytest.raises(InputError, match=rf"({cause}).*--where"):
        total(frame)
    everything = sum(each.sum() for each in rows.values())
    assert total(frame, where=f"place={first}") == rows[first].sum()
    assert total(frame, where=f"place!={first}") == everything - rows[first].sum()
    assert total(frame, add_up="place") == everything


def test_places_that_overlap_can_still_be_series_of_their_own(tmp_path):
    frame = table({"Brazil": A + B + C, "Bahia": B, "Ilhéus": D})
    assert sums(frame, "place")["Brazil"] == (A + B + C).sum()
    with pytest.raises(InputError, match="may include"):  # a bulletin would add them up
        atalaia.ingest(frame, tmp_path / "register", by="place")


def test_a_small_gap_is_unknown():
    rows = {"Total": A + B + C + D, "a": A, "b": B, "c": C}
    assert sums(table(rows), "place")["unknown"] == D.sum()


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("place!=PT12", A + C),
        ("place!=PT20", A + D),
        ("place!=PT", A + C + D),
        ("place=PT1", A + D),
    ],
)
def test_a_row_that_is_left_out_does_not_come_back_in_its_totals(where, kept):
    rows = {"PT": A + C + D, "PT1": A + D, "PT11": A, "PT12": D, "PT2": C, "PT20": C}
    assert total(table(rows), where=where) == kept.sum()


def test_leaving_out_the_row_at_fault_balances_the_books():
    rows = {"Total": A + B, "a": A, "b": B, "capital": C}
    assert total(table(rows), where="place!=capital") == (A + B).sum()


def test_a_table_that_crosses_only_some_labels_gives_either_division():
    rows = {
        ("DE", "00+"): A + B + C + D,
        ("DE", "00-59"): A + C,
        ("DE", "60+"): B + D,
        ("DE-BW", "00+"): A + B,
        ("DE-BY", "00+"): C + D,
    }
    frame = table(rows, ("location", "age_group"))
    assert total(frame) == WHOLE
    assert sums(frame, "location") == {"DE-BW": (A + B).sum(), "DE-BY": (C + D).sum()}
    assert sums(frame, "age_group") == {"00-59": (A + C).sum(), "60+": (B + D).sum()}


def test_a_place_with_only_its_total_is_not_compared_with_anothers_parts():
    rows = {("x", "Total"): A, ("y", "Total"): B + C, ("y", "male"): B, ("y", "female"): C}
    found = sums(table(rows, ("country", "sex")), "sex")
    assert found == {"unknown": A.sum(), "male": B.sum(), "female": C.sum()}


def test_bare_numbers_under_an_unknown_heading_can_divide_the_table():
    assert total(table({0: A + B + C + D, 1: A + B, 2: C + D}, ["Kjonn"])) == WHOLE


def test_codes_beside_columns_of_counts_are_no_line_list():
    men, women = (table({11: x, 12: y}, ["alue"]) for x, y in ((A, B), (C, D)))
    wide = men.rename({"count": "Hombres"}).with_columns(Mujeres=women["count"])
    assert total(wide) == WHOLE
    assert total(wide.drop("Mujeres").rename({"Hombres": "kuolleet"})) == (A + B).sum()


@pytest.mark.parametrize("heading", ["place", "row", "piece", "written", "unwanted", "origin"])
def test_no_heading_is_taken_for_a_column_of_the_readers_own(heading):
    frame = table({("a", 1): A, ("a", 2): B, ("b", 1): C, ("b", 2): D}, [heading, "kod"])
    assert total(frame) == WHOLE


@pytest.mark.parametrize("top", ["Total", "3"])
def test_codes_are_not_unfolded_with_the_counts_beside_them(top):
    def counts(one, other):
        return table({top: one + other, 31: one, 33: other}, ["alue"])

    wide = counts(A, B).rename({"count": "Male"})
    wide = wide.with_columns(Female=counts(C, D)["count"], Ignorado=counts(D, D)["count"])
    assert total(wide) == WHOLE + 2 * D.sum()


@pytest.mark.parametrize("unknown", ["Unknown", "unknown"])
def test_a_blank_beside_a_written_unknown_may_be_the_total_or_not(unknown):
    parts = {"Ash": A, "Birch": B, unknown: D}
    found = sums(table({"": A + B + D, **parts}), "place")
    assert sorted(found.values()) == [D.sum(), B.sum(), A.sum()]
    found = sums(table({"": C, **parts}), "place")
    assert (len(found), sum(found.values())) == (3, WHOLE)
    assert total(table({"": C, **parts}), where="place=(blank)") == C.sum()


def test_a_total_makes_up_for_its_withheld_parts(tmp_path):
    few = np.arange(WEEKS) % 5
    frame = table({"Total": A + B + few, "a": A, "b": B, "c": ["<5"] * WEEKS})
    atalaia.ingest(frame, tmp_path / "register")
    for source in (frame, tmp_path / "register"):
        found = atalaia.counts(source)
        assert (found.columns, found["count"].to_list()) == (["date", "count"], [*A + B + few])
        assert atalaia.counts(source, by="place").filter(place="c")["count"].is_null().all()


def test_editions_of_one_count_are_repeats_and_not_strata():
    frame = table({"final": A}, ["status"])
    again = frame.tail(2).with_columns(status=pl.lit("provisional"))
    with pytest.raises(InputError, match="rows 29 and 31"):
        total(pl.concat([frame, again]))
    assert total(pl.concat([frame, again]), where="status!=provisional") == A.sum()


def test_a_table_pasted_twice_is_refused():
    frame = table({"a": A, "b": B})
    with pytest.raises(InputError, match="--repeats"):
        total(pl.concat([frame, frame]))
    assert total(pl.concat([frame, frame]), repeats="first") == (A + B).sum()


def test_namesakes_need_a_total_or_an_option():
    rows = [("Lagoa", A), ("Faro", B), ("Lagoa", C), ("Porto", D)]
    assert total(table([*rows, ("Total", A + B + C + D)])) == WHOLE
    with pytest.raises(InputError, match="'Lagoa'"):
        total(table(rows))
    assert total(table(rows), repeats="add") == WHOLE


@pytest.mark.parametrize("rows_a_day", [0.3, 1, 8])
def test_rows_that_really_are_increments_are_added(rows_a_day):
    rng, rows = np.random.default_rng(3), int(400 * rows_a_day)
    days = np.datetime64("2020-01-01") + rng.integers(0, 400, rows)
    frame = pl.DataFrame({"date": days, "count": rng.integers(1, 9, rows)})
    assert total(frame) == frame["count"].sum()


def test_a_correction_is_no_stray_repeat():
    frame = table({"a": A})
    assert total(pl.concat([frame, frame.head(1).with_columns(count=pl.lit("-3"))])) == A.sum() - 3


def test_daily_totals_that_match_by_chance_are_refuted_by_their_ages():
    rng, rows = np.random.default_rng(0), []
    for day in range(1, 23):
        totals = dict(zip("BCDEF", rng.poisson([40, 20, 90, 6, 3]), strict=True))
        totals["A"] = totals["B"] + totals["C"] + rng.integers(5, 9)
        for region, total in totals.items():
            counts = rng.multinomial(total, [0.04, 0.16, 0.3, 0.3, 0.2])
            ages = zip(("0-14", "15-44", "45-64", "65-84", "85+"), counts, strict=True)
            rows += [(f"2024-01-{day:02}", region, age, int(n)) for age, n in ages if n]
    table = pl.DataFrame(rows, ["date", "region", "age_group", "deaths"], orient="row")
    assert atalaia.counts(table)["count"].sum() == table["deaths"].sum()
