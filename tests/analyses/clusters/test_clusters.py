"""The scan, against a published example, brute force and planted clusters."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import atalaia
from atalaia.core import parallel
from atalaia.core.periods import Period
from atalaia.simulate.outbreaks import draw_counts
from atalaia.simulate.towns import CLUSTER


def table_of(counts, **more):
    place, week = np.indices(counts.shape).reshape(2, -1)
    columns = {"date": Period.WEEK.starts(2500 + week), "town": [f"T{each}" for each in place]}
    return pl.DataFrame(
        columns | {"count": counts.ravel()} | {name: each[place] for name, each in more.items()}
    )


def scattered(number, seed=0):
    latitude, longitude = np.random.default_rng(seed).uniform(0, 1, (2, number))
    return pl.DataFrame(
        {"town": [f"T{n}" for n in range(number)], "lat": latitude - 20, "lon": longitude - 44}
    )


def distances(places):
    north, east = np.radians(places.select("lat", "lon").to_numpy()).T
    haversine = np.sin((north - north[:, None]) / 2) ** 2
    haversine += np.cos(north) * np.cos(north[:, None]) * np.sin((east - east[:, None]) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(haversine))


def strongest(counts, expected, apart, radius, duration):
    best, total = (0.0, []), counts.sum()
    for row in apart:
        for inside in (row <= each for each in row[row <= radius]):
            for weeks in range(1, duration + 1):
                cases, due = counts[inside, -weeks:].sum(), expected[inside, -weeks:].sum()
                if cases > due and cases >= 2:
                    ratio = cases * np.log(cases / due) + (total - cases) * np.log(
                        (total - cases) / (total - due)
                    )
                    best = max(best, (ratio, np.flatnonzero(inside).tolist()))
    return best


def test_new_york_fever(shared, cli):
    folder = shared / "places"
    options = ["--by", "zip", "--method", "permutation", "--max-radius", "3", "--max-duration", "7"]
    row = cli(
        "clusters",
        folder / "new_york_fever.csv",
        "--places",
        folder / "new_york_zip_codes.csv",
        *options,
    ).table.row(0, named=True)
    assert (len(row["places"].split(";")), row["centre"], row["observed"]) == (9, 11418, 4)
    assert (row["start"], row["end"]) == (dt.date(2001, 11, 22), dt.date(2001, 11, 24))
    assert (row["expected"], row["statistic"]) == pytest.approx((0.670, 3.8454), abs=2e-4)
    assert 0.16 < row["p_value"] < 0.25


@pytest.mark.parametrize("method", ["permutation", "poisson"])
def test_the_published_methods_agree_with_brute_force(method):
    rng, places = np.random.default_rng(3), scattered(9)
    people = rng.integers(1000, 5000, 10)
    counts = rng.poisson(people[:, None] / 1500, (10, 8))  # the tenth is on no map
    apart = np.pad(distances(places), ((0, 0), (0, 1)), constant_values=np.inf)
    expected = np.outer(people / people.sum(), np.full(8, counts.sum() / 8))
    place, week = (each.ravel().repeat(counts.ravel()) for each in np.indices(counts.shape))
    if method == "permutation":
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()

    def replicate():
        if method == "poisson":
            return rng.multinomial(counts.sum(), expected.ravel() / counts.sum()).reshape(10, 8)
        return np.bincount(place * 8 + rng.permutation(week), minlength=80).reshape(10, 8)

    statistic, members = strongest(counts, expected, apart, 40, 2)
    chance = np.mean(
        [strongest(replicate(), expected, apart, 40, 2)[0] >= statistic - 1e-9 for _ in range(400)]
    )
    options = {"method": method, "max_radius": 40, "max_duration": 2, "population": "people"}
    found = atalaia.clusters(table_of(counts, people=people), by="town", places=places, **options)
    assert found["statistic"][0] == pytest.approx(statistic)
    assert set(found["places"][0].split(";")) == {f"T{each}" for each in members}
    assert found["p_value"][0] == pytest.approx(chance, abs=0.08)
    assert found["places"].str.split(";").explode().is_unique().all()


def test_poisson_counts_the_people_of_places_with_no_case():
    counts = np.array([[2, 2, 9], [2, 2, 3]])
    places = scattered(3).with_columns(population=pl.Series([100, 100, 200]))
    found = atalaia.clusters(
        table_of(counts), by="town", places=places, method="poisson", max_duration=1
    )
    assert (found["centre"][0], found["expected"][0]) == ("T0", pytest.approx(20 / 4 / 3))


def test_places_as_far_as_each_other_enter_together():
    line = pl.DataFrame({"town": ["T0", "T1", "T2", "T3"], "lat": 0.0, "lon": [0.0, 0.1, 0.2, 3.0]})
    counts = np.full((4, 6), 10)
    counts[:3, -1] = 0, 40, 40
    found = atalaia.clusters(
        table_of(counts), by="town", places=line, method="permutation", max_radius=12
    )
    assert found.select("places", "centre").row(0) == ("T2;T1", "T2")


def seasonal_counts(rng, places=40, weeks=160):
    season = np.exp(0.8 * np.cos(2 * np.pi * (np.arange(weeks) / 52.18 + rng.random((places, 1)))))
    mean = rng.lognormal(2, 0.6, (places, 1)) * season
    return draw_counts(mean, 1 + mean / 10, rng), mean


def test_auto_is_quiet_where_permutation_is_not_and_finds_a_shared_rise():
    rng, places, chances = np.random.default_rng(8), scattered(40), []
    near = distances(places)[0].argsort()[:8]
    for _ in range(12):
        counts, mean = seasonal_counts(rng)
        raised = counts.copy()  # everywhere, and so no cluster
        raised[:, -4:] = draw_counts(2 * mean, 1 + mean / 5, rng)[:, -4:]
        risen = counts.copy()
        risen[near, -3:] += rng.poisson(mean[near, -3:])
        runs = (counts, "auto"), (raised, "auto"), (counts, "permutation"), (risen, "auto")
        found = [
            atalaia.clusters(table_of(c), by="town", places=places, method=m, replicates=99)
            for c, m in runs
        ]
        chances.append([each["p_value"].min() or 1 for each in found])
        assert len({*found[-1]["places"][0].split(";")} & {f"T{each}" for each in near}) >= 3
    quiet, everywhere, published, planted = (np.array(chances) <= 0.05).sum(axis=0)
    assert (quiet <= 1, everywhere <= 2, published >= 10, planted >= 10) == (True,) * 4


def test_the_example_is_found_on_its_nowcast_wherever_it_runs(monkeypatch):
    cases, towns = atalaia.example("town_cases"), atalaia.example("towns")
    found = atalaia.clusters(cases, by="town", places=towns)
    wide = found.row(1, named=True)
    assert len(set(wide["places"].split(";")) & set(CLUSTER)) >= 6
    assert wide["reported"] < wide["observed"]
    assert wide["p_value"] < 0.001
    monkeypatch.setattr(
        parallel, "_in_threads", lambda work, shared, blocks: (work(shared, b) for b in blocks)
    )
    assert_frame_equal(atalaia.clusters(cases, by="town", places=towns), found)
    earlier = cases.filter(pl.col("report_date") <= dt.date(2026, 7, 7))
    assert_frame_equal(
        *(
            atalaia.clusters(t, by="town", places=towns, as_of="2026-07-07")
            for t in (cases, earlier)
        )
    )


def test_a_place_whose_code_changed_has_one_history(cli, tmp_path):
    counts, _ = seasonal_counts(np.random.default_rng(1), 12)
    code = pl.col("town").str.slice(1).cast(int) * 70 + 3100104
    table, places = table_of(counts).with_columns(town=code), scattered(12).with_columns(town=code)
    changed = table.with_columns(
        pl.when(pl.col("date") > dt.date(2020, 10, 1)).then(pl.col("town") // 10).otherwise("town")
    )
    one, other = (
        atalaia.clusters(t, by="town", places=places)["statistic"] for t in (table, changed)
    )
    assert one.to_list() == pytest.approx(other.to_list())


def test_labels_that_match_nothing_are_listed_and_can_be_corrected(cli, tmp_path):
    counts = np.full((6, 9), 5)
    table_of(counts).with_columns(pl.col("town").replace("T5", "T 5x")).write_csv(
        tmp_path / "cases.csv"
    )
    scattered(6).write_csv(tmp_path / "towns.csv")
    command = (
        "clusters",
        tmp_path / "cases.csv",
        "--by=town",
        "--places",
        tmp_path / "towns.csv",
        "--method=permutation",
    )
    outcome = cli(*command, "--unmatched", listed := tmp_path / "unmatched.csv")
    assert "'T 5x', with a count of 45, matches no place. Nearest: T5" in outcome.err
    assert outcome.table.is_empty()
    pl.read_csv(listed).with_columns(place="nearest").write_csv(listed)
    assert "T 5x" not in cli(*command, "--corrections", listed).err


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"by": None}, "needs the column that names them"),
        ({"places": scattered(3).with_columns(town=pl.Series(["a", "b", "c"]))}, "Too few labels"),
        ({"method": "poisson"}, "needs populations"),
        ({"method": "permutation", "max_duration": 9}, "needs more than --max-duration"),
        ({}, "needs at least eight weeks"),
        ({"replicates": 3}, "from 9 to"),
        ({"start": "2018-01-01"}, "is for permutation and poisson"),
    ],
)
def test_bad_options_are_refused(options, said):
    table = table_of(np.random.default_rng(0).poisson(5, (5, 7)))
    with pytest.raises(atalaia.InputError, match=said):
        atalaia.clusters(table, **{"by": "town", "places": scattered(5)} | options)


def test_poisson_allows_for_part_of_a_week_and_reads_populations_as_written():
    days = pl.date_range(dt.date(2024, 1, 6), dt.date(2024, 3, 6), eager=True)
    table = pl.DataFrame({"date": days}).join(
        pl.DataFrame({"town": ["T0", "T1"], "count": [1200, 90]}), how="cross"
    )
    places = scattered(2).with_columns(residents=pl.Series(["12.000", "900"]), pop_density=5)
    options = {"method": "poisson", "per": "week", "population": "residents", "decimal": "comma"}
    assert atalaia.clusters(table, by="town", places=places, **options).is_empty()


def test_ten_cases_of_a_rare_disease_in_one_town_are_a_cluster():
    counts = np.random.default_rng(0).poisson(0.005, (20, 260))
    counts[3, -1] = 10
    found = atalaia.clusters(table_of(counts), by="town", places=scattered(20))
    assert (found["places"][0], found["p_value"][0] < 0.005) == ("T3", True)
