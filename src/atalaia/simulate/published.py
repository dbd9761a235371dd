"""A known table of events, published in a random layout, as a statistical office might."""

from dataclasses import dataclass
from itertools import pairwise, product
from string import ascii_uppercase
from typing import TypeVar

import numpy as np
import polars as pl

from atalaia.core.arrays import ONE_DAY, Floats

T = TypeVar("T")
Members = tuple[int, ...]  # the finest categories that a row adds up

_SYLLABLES = ("ba", "ce", "di", "fo", "gu", "la", "mer", "nor", "pi", "ros", "tan", "vel", "zu")
_TOTALS = ("Total", "All", "TOT", "Todos", "Insgesamt", "Ensemble")
_UNTOLD_TOTALS = ("Razem", "Kokku", "Samtliga", "Z", "Osszesen", "99", "")
_UNKNOWNS = ("Unknown", "Ignorado", "UNK", "Tuntematon")
_SEXES = (("m", "f"), ("Male", "Female"), ("Hombres", "Mujeres"), ("Miehet", "Naiset"), ("1", "2"))
_HEADINGS = {
    "date": ("date", "fecha", "data", "TIME_PERIOD"),
    "count": ("count", "deaths", "defunciones", "OBS_VALUE", "cases"),
    "sex": ("sex", "Sexo", "Sukupuoli"),
    "age": ("age", "grupo_edad", "Vanus"),
    "place": ("region", "geo", "Alue", "area"),
    "cause": ("cause", "Diagnoosi"),
}
_WITHHELD_BELOW = 5


@dataclass(frozen=True)
class Published:
    table: pl.DataFrame  # of text
    total: float
    withheld: float  # the events of the finest cells that are not shown
    rounding: float  # the most that it can move the total
    traits: tuple[str, ...]

    def allows(self, total: float) -> bool:
        return -self.rounding <= self.total - total <= self.withheld + self.rounding


@dataclass
class _Division:
    size: int
    rows: list[tuple[Members, dict[str, str]]]  # each with its cell in some columns
    shares: Floats
    traits: list[str]


def publish(seed: int) -> Published:
    return _Publisher(np.random.default_rng(seed)).publish()


@dataclass(frozen=True)
class _Publisher:
    rng: np.random.Generator

    def one_of(self, choices: tuple[T, ...]) -> T:
        return choices[self.rng.integers(len(choices))]

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def publish(self) -> Published:
        makers = (self.sexes, self.ages, self.places, self.causes)
        chosen = self.rng.permutation(4)[: self.one_of((1, 1, 2, 2, 2, 3))]
        divisions = [makers[at]() for at in chosen]
        periods = self.one_of((4, 12, 26, 52, 104))
        level = self.one_of((8, 30, 200, 3000)) * np.prod([each.size for each in divisions])
        mean: Floats = level * np.exp(0.2 * np.sin(np.arange(periods) / 8 + self.rng.uniform(0, 6)))
        for each in divisions:
            mean = mean[..., None] * each.shares
        events = self.rng.poisson(mean * self.rng.gamma(400, 1 / 400, mean.shape))
        traits = [trait for each in divisions for trait in each.traits]
        is_crossed = len(divisions) == 1 or self.chance(0.8) or "gap" in traits
        is_crossed |= not all("total" in each.traits for each in divisions)
        cells, counts, is_finest = [], [], []
        for rows in product(*(each.rows for each in divisions)):
            divided = sum(len(m) < each.size for (m, _), each in zip(rows, divisions, strict=True))
            if is_crossed or divided <= 1:
                cells.append({k: v for _, labels in rows for k, v in labels.items()})
                part = events[np.ix_(range(periods), *(members for members, _ in rows))]
                counts.append(part.reshape(periods, -1).sum(axis=1))
                is_finest.append(sum(len(m) > 1 for m, _ in rows) <= (not is_crossed) * 9)
        shown = np.array(counts).T
        cover = self.one_of(("exact",) * 4 + ("withheld", "rounded", "zeros left out"))
        is_small = (shown > 0) & (shown < _WITHHELD_BELOW) & (cover == "withheld")
        texts = (np.round(shown / 5).astype(int) * 5 if cover == "rounded" else shown).astype(str)
        texts = np.where(is_small, self.one_of(("<5", "*", "Suppressed", "..")), texts)
        table, shape = self.laid_out(pl.DataFrame(cells), texts, cover == "zeros left out")
        return Published(
            table,
            total=float(events.sum()),
            withheld=float((shown * is_small)[:, is_finest].sum()),
            rounding=2.5 * sum(is_finest) * periods * (cover == "rounded"),
            traits=(*traits, cover, shape, *["margins only"] * (not is_crossed)),
        )

    def laid_out(
        self, labels: pl.DataFrame, texts: np.ndarray, omits_zeros: bool
    ) -> tuple[pl.DataFrame, str]:
        first = np.datetime64("2018-01-01") + 7 * np.arange(len(texts)) * ONE_DAY
        form = self.one_of(("%Y-%m-%d", "%G-W%V"))
        days = [day.strftime(form) for day in first.tolist()]
        if len(days) > 4 and self.chance(0.2):
            return labels.hstack(pl.DataFrame(dict(zip(days, texts, strict=True)))), "dates across"
        date, count = self.one_of(_HEADINGS["date"]), self.one_of(_HEADINGS["count"])
        long = pl.DataFrame({date: days}).join(labels, how="cross", maintain_order="left_right")
        long = long.with_columns(pl.Series(count, texts.ravel()))
        for name in labels.columns[-1:] if self.chance(0.25) else ():
            if set(labels[name]) & {"Male", "Hombres"} and "" not in labels[name]:
                return long.pivot(name, values=count), "sexes across"
        if self.chance(0.2):
            long = long.with_columns(flag=pl.when(pl.col(date) == days[-1]).then(pl.lit("p")))
        if self.chance(0.2):
            long = long.with_columns(source=pl.lit("simulated"))
        if omits_zeros:
            long = long.filter(pl.col(count) != "0")
        if self.chance(0.2):
            return long[self.rng.permutation(long.height)], "shuffled"
        return long, "long"

    def flat(self, kind: str, names: list[str]) -> _Division:
        heading = self.one_of(_HEADINGS[kind])
        rows: list[tuple[Members, dict[str, str]]] = [
            ((at,), {heading: name}) for at, name in enumerate(names)
        ]
        return _Division(len(names), rows, self.rng.dirichlet(np.full(len(names), 4.0)), [])

    def finished(self, division: _Division, total: str | None = None) -> _Division:
        """With an unknown category, listed or not, and a total, named or not."""
        columns, has_total = list(division.rows[0][1]), self.chance(0.65)
        if self.chance(0.3):
            unknown = self.rng.uniform(0.002, 0.04)
            division.shares = np.append(division.shares * (1 - unknown), unknown)
            if has_total and self.chance(0.4):
                division.traits.append("gap")
            else:
                labels = dict.fromkeys(columns, self.one_of(_UNKNOWNS))
                division.rows.append(((division.size,), labels))
            division.size += 1
        if has_total:
            is_told = self.chance(0.6)
            name = self.one_of(_TOTALS) if is_told else total or self.one_of(_UNTOLD_TOTALS)
            row = tuple(range(division.size)), dict.fromkeys(columns, name)
            division.rows.insert(self.one_of((0, len(division.rows))), row)
            division.traits += ["total", *["untold total"] * (not is_told)]
        return division

    def sexes(self) -> _Division:
        return self.finished(self.flat("sex", list(self.one_of(_SEXES))))

    def ages(self) -> _Division:
        starts = self.one_of(((0, 65), (0, 15, 65, 85), (0, 5, 15, 45, 65, 75, 85)))
        form, last = self.one_of(
            (("{}-{}", "{}+"), ("Y{}-{}", "Y_GE{}"), ("{} kuni {}", "alates {}"))
        )
        names = [form.format(a, b - 1) for a, b in pairwise(starts)]
        division = self.flat("age", [*names, last.format(starts[-1])])
        (heading,) = division.rows[0][1]
        if len(starts) > 2 and self.chance(0.3):
            older = tuple(range(starts.index(65), len(starts)))
            division.rows.append((older, {heading: last.format(65)}))
            division.traits.append("nested ages")
        return self.finished(division)

    def causes(self) -> _Division:
        division = self.flat("cause", ["I20-I25", "I60-I69", "I70-I99", "J00-J99", "C00-C97"])
        (heading,) = division.rows[0][1]
        if self.chance(0.5):
            division.rows.insert(0, ((0, 1, 2), {heading: "I00-I99"}))
            division.traits.append("nested causes")
        return self.finished(division)

    def places(self) -> _Division:
        sizes = self.rng.integers(1, 5, self.rng.integers(2, 6))
        names = ["".join(each).title() for each in product(_SYLLABLES, repeat=2)]
        names = self.rng.permutation(names).tolist()
        division = self.flat("place", names[: sizes.sum()])
        if self.chance(0.3):
            return self.finished(division)
        (heading,) = division.rows[0][1]
        style = self.one_of(("names", "names", "NUTS", "IBGE", "code and name", "level", "columns"))
        rows: list[tuple[int, Members, dict[str, str]]] = []
        for group, members in enumerate(np.split(np.arange(sizes.sum()), sizes.cumsum()[:-1])):
            region, state = names[-1 - group], ("31", "33", "35", "41", "43")[group]
            for place in (None, *members.tolist()):
                name, number = (region, "") if place is None else (names[place], place - members[0])
                nuts = f"PT{group + 1}{number}"
                labels = {
                    "names": {heading: name},
                    "NUTS": {heading: nuts},
                    "IBGE": {heading: state if place is None else f"{state}{10 * place + 10:04}"},
                    "code and name": {"code": ascii_uppercase[group] + str(number), heading: name},
                    "level": {"level": "county" if place is None else "town", heading: name},
                    "columns": {"district": region, heading: "Total" if place is None else name},
                }[style]
                held = tuple(members.tolist()) if place is None else (place,)
                rows.append((place is not None, held, labels))
        order = self.one_of(("above", "above", "below", "by level", "by name"))
        if order == "by level":
            rows.sort(key=lambda row: row[0])
        elif order == "by name":
            rows.sort(key=lambda row: row[2][heading])
        division.rows = [row[1:] for row in (rows[::-1] if order == "below" else rows)]
        division.traits.append(f"nested by {style}")
        return self.finished(division, "PT" if style == "NUTS" else None)
