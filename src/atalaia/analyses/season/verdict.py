"""A disease's first lines: its level, its direction, the weeks ahead, and where it is high."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from atalaia.analyses.common.chapter import DiseaseSummary, Latest, SeriesSummary, State, Verdict
from atalaia.analyses.growth import direction
from atalaia.analyses.nowcast import SHOWN, delivery_cautions
from atalaia.analyses.season.briefing import DiseaseBriefing
from atalaia.analyses.season.levels import BASELINE, FEWEST_SEASONS, HIGH, LEVELS, LOW, level_of
from atalaia.analyses.season.methods.support.history import FEWEST_CASES, REMEMBERED
from atalaia.analyses.season.sentences import (
    is_high,
    level_name,
    level_text,
    limit_cautions,
    season_text,
    week_name,
)
from atalaia.analyses.season.standing import Standings
from atalaia.core.periods import Period
from atalaia.display.pages import name_of
from atalaia.display.words import Words

_WORTH_SAYING = 0.1  # the chance of reaching a high level
_OLD_DAYS = (7, 3)  # since the latest count of weeks, and of days
_NOTABLE_PEAK = 1.1  # of the forecast, over both its ends
_MOST_NAMED = 8  # places, beneath the headline


def stratum_name(part: Standings, series: int, words: Words) -> str:
    labels = part.strata.labels[series]
    return name_of(tuple(words.label(str(label)) for label in labels), words("page.total"))


@dataclass(frozen=True)
class FirstLines:
    briefing: DiseaseBriefing
    words: Words

    @property
    def name(self) -> str:
        return self.briefing.disease.section.name

    @cached_property
    def today(self) -> dict[str, Any]:
        return self.briefing.total.today.row(0, named=True)

    @cached_property
    def high_places(self) -> list[str]:
        """The broadest first, then the highest and the largest. None is within another."""
        found = []
        named: set[tuple[str, str | None]] = set()
        is_plain = len(self.briefing.breakdowns) == 2
        for part in self.briefing.breakdowns[1:]:
            for series, (level, count) in enumerate(part.today.select("level", "observed").rows()):
                labels = set(zip(part.strata.by, part.strata.labels[series], strict=True))
                if is_high(level) and not labels & named:
                    name = stratum_name(part, series, self.words)
                    if len(labels) == 1 and not is_plain:
                        name, named = f"{self.words.term(part.strata.by[0])} {name}", named | labels
                    found.append((len(labels), -LEVELS.index(level), -count, name))
        return [each[-1] for each in sorted(found)]

    @property
    def tone(self) -> str:
        level, season = self.today["level"], self.briefing.total.current_season(0)
        if is_high(level) or self.high_places:
            return "episode"
        if level is None:
            if self.today.get("withheld"):
                return "withheld"
            # A disease too new to have limits would otherwise make an alert of every day for years.
            is_new = self.today["status"] == "too-little-history"
            return "unrated" if is_new and not self.briefing.disease.is_main else "unknown"
        is_open = season is not None and season["start"] is not None and season["end"] is None
        is_raised = LEVELS.index(level) > LOW or (level != LEVELS[BASELINE] and is_open)
        return "watch" if is_raised or self.briefing.lacks_reports else "normal"

    @property
    def state(self) -> str:
        """Like "Dengue: medium level, growing"."""
        words = self.words
        level, trend = self.today["level"] or "unknown", self.today["trend"] or "unknown"
        if self.today.get("withheld"):
            return words("season_headline.withheld", name=self.name)
        parts = {"level": words(f"season_headline.{level}"), "trend": words(f"trend.{trend}")}
        return words("season_headline.state", name=self.name, **parts)

    @property
    def headline(self) -> str:
        parts, words = [self.state], self.words
        if self.high_places:
            parts.append(words("season_headline.places", places=words.some(self.high_places)))
        if self.briefing.lacks_reports:
            parts.append(words("season_headline.lacking"))
        return ". ".join(parts)

    @property
    def news(self) -> str:
        """For the headline of a bulletin that something else leads."""
        if is_high(self.today["level"]):
            return self.headline
        places = self.words.some(self.high_places)
        return self.words("season_headline.news", name=self.name, places=places) if places else ""

    @cached_property
    def answers(self) -> dict[str, str]:
        total, words = self.briefing.total, self.words
        answers = {
            "level": level_text(total, 0, words),
            "direction": self._direction(),
            "ahead": self._ahead(),
        }
        if self.high_places:
            answers["where"] = words(
                "season.where", places=words.some(self.high_places, _MOST_NAMED)
            )
        answers["season"] = season_text(total, 0, words)
        return {question: answer for question, answer in answers.items() if answer}

    @property
    def age(self) -> list[str]:
        """A sentence, if the latest count is old."""
        days, is_daily = self.briefing.overdue_days, self.words.period is Period.DAY
        return [self.words("season_caution.old", days=self.words.number(days))] * (
            days >= _OLD_DAYS[is_daily]
        )

    @cached_property
    def cautions(self) -> list[str]:
        recent, words = self.briefing.recent, self.words
        view, nowcast = recent.total.view, recent.total.nowcast
        cautions = delivery_cautions(recent, words)
        finest = self.briefing.breakdowns[-1]
        if silent := [stratum_name(finest, series, words) for series in self.briefing.absent]:
            cautions.append(words("caution.silent", places=words.some(silent, _MOST_NAMED)))
        cautions += self.age
        if view.events.set_aside:
            cautions.append(words("caution.set_aside", count=words.number(view.events.set_aside)))
        keys = (
            ["finished"] if nowcast is None else [f"nowcast-{each}" for each in nowcast.status[0]]
        )
        keys += ["lacking"] * bool(view.lack.some[:, -SHOWN:].any())
        keys += ["withheld"] * bool(recent.suppress_below)
        cautions += [
            words(f"caution.{key}") for key in dict.fromkeys(keys) if words.has(f"caution.{key}")
        ]
        return cautions + limit_cautions(self.briefing.total, 0, words)

    def verdict(self) -> Verdict:
        return Verdict(self.tone, self.headline, self.answers, self.cautions)

    def summary(self) -> DiseaseSummary:
        facts = {name: self.today[name] for name in ("date", "level", "trend")}
        facts |= {"high_places": self.high_places, "lacks_reports": self.briefing.lacks_reports}
        return DiseaseSummary(name=self.name, **facts)

    def latest(self) -> Latest:
        row = self.today
        is_whole = row["status"] not in ("incomplete", "missing")
        return Latest(
            date=row["date"],
            reported=row.get("reported", row["observed"]),
            observed=row["observed"] if is_whole else None,
            lower=row.get("lower"),
            upper=row.get("upper"),
            expected=None,
        )

    def series(self) -> list[SeriesSummary]:
        """The total, and each stratum that is not at its baseline."""
        states = {None: State.UNKNOWN, LEVELS[BASELINE]: State.NORMAL}
        states |= dict.fromkeys(LEVELS[HIGH:], State.EPISODE)
        unknown = dict.fromkeys(("since", "excess", "excess_lower", "excess_upper"))
        return [
            SeriesSummary(
                labels=dict(zip(part.strata.by, map(str, labels), strict=True)),
                state=State.WITHHELD
                if row.get("withheld")
                else states.get(row["level"], State.POSSIBLE),
                **unknown,
            )
            for part in self.briefing.breakdowns
            for labels, row in zip(part.strata.labels, part.today.to_dicts(), strict=True)
            if not labels or row["level"] != LEVELS[BASELINE]
        ]

    def _direction(self) -> str:
        if self.today.get("withheld"):
            return ""
        text = direction(self.today, self.today["growth_status"], self.words)
        is_unsure = self.briefing.recent.total.nowcast is None and "falling" in (
            self.today["trend"] or ""
        )
        return f"{text} {self.words('season.maybe_late')}" if is_unsure else text

    def _ahead(self) -> str:
        ahead, forecast, words = self.briefing.ahead, self.briefing.recent.forecast, self.words
        if ahead is None:
            lack = forecast.lack if forecast and forecast.lack else "no_start"
            return " ".join(filter(None, [words(f"forecast.{lack}"), self._usually()]))
        day, count, lower, upper = ahead.table.row(-1)
        when = week_name(self.briefing.total, day, words)
        if count is None:
            return words("season.withheld", when=when)
        rest = (
            ""
            if lower is None
            else words("answer.range", lower=words.number(lower, 0), upper=words.number(upper, 0))
        )
        texts = [words("season.forecast", when=when, count=words.number(count, 0), rest=rest)]
        if ahead.limits is not None:
            likely = LEVELS[int(level_of(np.median(ahead.draws[-1]), ahead.limits))]
            texts.append(words("season.forecast_level", level=level_name(likely, words)))
            chance = float((level_of(ahead.draws, ahead.limits) >= HIGH).any(axis=0).mean())
            if chance >= _WORTH_SAYING and not is_high(self.today["level"]):
                texts.append(words("season.forecast_high", chance=words.chance(chance)))
        top_day, top = ahead.table.drop_nulls("forecast").top_k(1, by="forecast").row(0)[:2]
        if top > _NOTABLE_PEAK * max(count, self.today["observed"] or 0):
            peak = {"day": words.day(top_day), "count": words.number(top, 0)}
            texts.append(words("season.forecast_peak", **peak))
        return " ".join(texts)

    def _usually(self) -> str:
        """With no forecast, what earlier years did in the next four weeks."""
        total = self.briefing.total
        values, weekly = total.levels.values[0], total.levels.weekly
        lags = np.round(np.arange(1, REMEMBERED + 1) * weekly.timeline.period.per_year).astype(int)
        then = len(values) - 1 - total.ages[0] - lags
        now, later = (values[then[then >= 0] + step] for step in (0, 4 * weekly.span))
        telling = np.minimum(now, later) >= max(FEWEST_CASES, total.suppress_below or 0)
        if telling.sum() < FEWEST_SEASONS or self.today["level"] is None:
            return ""
        rose = int((later > now)[telling].sum())
        return self.words("season.usually", rose=rose, years=int(telling.sum()))
