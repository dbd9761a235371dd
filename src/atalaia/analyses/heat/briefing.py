"""Heat beside the deaths of a bulletin: what it predicts, and what each finished period cost."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from atalaia.analyses.excess import BaselineSettings, Briefing, assess
from atalaia.analyses.heat.fit_tables import labelled
from atalaia.analyses.heat.methods.model.effect import combined
from atalaia.analyses.heat.methods.model.levels import DAYS_AHEAD, Z95
from atalaia.analyses.heat.models import ALL_AGES
from atalaia.analyses.heat.outlook import Outlook, RegionOutlook
from atalaia.core.arrays import Days, Floats
from atalaia.core.calendars import Calendar
from atalaia.core.checks import Span
from atalaia.core.periods import Period, to_date
from atalaia.core.series import View
from atalaia.display.suppression import suppress

_RANGE = ("", "_lower", "_upper")
# What is left of a day's effect on the next ones, if their weather is not known; by judgement.
_FADING = 0.7 ** np.arange(1, 8)
_NO_DEATHS = pl.DataFrame(
    schema={"date": pl.Date, "estimated": pl.Boolean}
    | dict.fromkeys(("deaths", "baseline", "upper95"), pl.Float64)
)


@dataclass(frozen=True)
class HeatBriefing:
    outlook: Outlook

    @cached_property
    def _members(self) -> list[int]:
        """The series that add up to all deaths: a preset's 75+ are within its all ages."""
        outlook = self.outlook
        overlap = outlook.model.is_preset and "ages" in outlook.model.by
        return [
            n for n, each in enumerate(outlook.regions) if not overlap or ALL_AGES in each.labels
        ]

    @cached_property
    def total(self) -> RegionOutlook:
        return self.outlook.total_of(self._members)

    @property
    def today(self) -> int:
        return (self.outlook.as_of - to_date(self.outlook.days[0])).days

    @property
    def spans(self) -> tuple[Span, ...]:
        """The heat periods so far."""
        days, today = self.outlook.days, self.today
        return tuple(
            (to_date(days[first]), to_date(days[min(last, today)]))
            for first, last in self.outlook.periods(self.total)
            if first <= today
        )

    @property
    def effect(self) -> dict[dt.date, float]:
        """The factor on all deaths, on the days when it is not 1. Beyond the forecast it fades."""
        parts = [self.outlook.regions[member].effect for member in self._members]
        total = combined(parts, [None] * len(parts))  # deaths add up by deaths, not by residents
        index, known = total.least, np.flatnonzero(~total.unknown)
        if len(known):
            # A sudden 1 amid a heat wave would tell the nowcast that deaths had dropped.
            bridged = np.interp(np.arange(len(index)), known, index[known], left=0)
            near = np.convolve(~total.unknown, np.ones(DAYS_AHEAD + 1))[: len(index)] > 0
            index = np.maximum(index, bridged * near)
        index = index[: known.max(initial=self.today) + 1]
        index = np.append(index, index[-1] * _FADING)
        first = self.outlook.days[0]
        return {to_date(first + day): 1 + float(index[day]) for day in np.flatnonzero(index)}

    def deaths_on(
        self, days: Days, expected: Floats
    ) -> tuple[float, float | None, float | None] | None:
        """Those that heat adds to each day's `expected`, and any 95% range. None if unknown."""
        effect, within = self.total.effect, np.isin(self.outlook.days, days)
        if within.sum() < len(days) or effect.unknown[within].any():
            return None
        weights = np.zeros(len(within))
        weights[within] = expected
        deaths, error = float(effect.least @ weights), float(Z95 * effect.error(weights[None])[0])
        return (
            (deaths, max(deaths - error, 0), deaths + error) if error > 0 else (deaths, None, None)
        )

    def recent_days(self, briefing: Briefing | None, length: int) -> pl.DataFrame:
        """The total's last days, up to the end of the forecast, beside its deaths if daily."""
        last = self.outlook.as_of + dt.timedelta(days=DAYS_AHEAD)
        dates = pl.date_range(last - dt.timedelta(days=length - 1), last, eager=True).alias("date")
        heat = labelled((), (), self.outlook.daily_columns(self.total))
        heat = heat.with_columns(least_level=self.total.least_levels).drop("expected")
        deaths = _NO_DEATHS if briefing is None else _daily_deaths(briefing)
        table = dates.to_frame().join(heat, "date", "left", maintain_order="left")
        return table.join(deaths, "date", "left", maintain_order="left").with_columns(
            pl.col("level").fill_null("unknown"),
            with_heat=pl.col("baseline") * (1 + pl.col("index")),
            real_index=pl.when(pl.col("baseline") > 0).then(
                pl.col("deaths") / pl.col("baseline") - 1
            ),
        )

    def finished_periods(
        self, briefing: Briefing | None, history: View | None = None
    ) -> pl.DataFrame:
        """Each one's excess: `direct`, over the `baseline`, and as `predicted` by the index."""
        periods = self.outlook.period_table((), [self.total]).filter(~pl.col("open")).drop("open")
        periods = periods.rename({f"excess{end}": f"predicted{end}" for end in _RANGE})
        blanks = (f"{way}{end}" for way in ("direct", "baseline") for end in _RANGE)
        unmeasured = periods.with_columns(pl.lit(None, pl.Float64).alias(name) for name in blanks)
        if briefing is None:
            return unmeasured
        block = briefing.total
        first = block.view.period.start(block.view.timeline.first)
        spans = periods.filter(pl.col("start") >= first).select("start", "end").rows()
        if not spans or block.view.period is not Period.DAY:
            return unmeasured
        settings = BaselineSettings("direct", exclude=self.spans)
        direct = assess(block.view, Calendar(), settings, block.nowcast, history)
        for way, assessment in {"direct": direct, "baseline": block.assessment}.items():
            names = {f"excess{end}": f"{way}{end}" for end in _RANGE}
            found = suppress(assessment.periods(spans), block.suppress_below)
            found = found.select("start", *names).rename(names)
            periods = periods.join(found, "start", "left", maintain_order="left")
        return periods


def _daily_deaths(briefing: Briefing) -> pl.DataFrame:
    fitted = briefing.total.assessment
    columns = {
        "date": fitted.timeline.starts,
        "observed": np.where(fitted.compared, fitted.observed, np.nan)[0],
        "estimated": fitted.estimated[0],
        "baseline": fitted.expected[0],
        "upper95": fitted.upper95[0],
    }
    deaths = labelled((), (), columns).filter(pl.lit(fitted.timeline.period is Period.DAY))
    return suppress(deaths, briefing.total.suppress_below).rename({"observed": "deaths"})
