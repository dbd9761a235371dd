"""Whether cases are growing, and how fast."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np

from atalaia.analyses.common.inputs import Source, load
from atalaia.analyses.common.options import Options
from atalaia.analyses.common.public import public
from atalaia.analyses.common.rows import require_days_or_weeks, status_notes
from atalaia.analyses.growth.commands import GROWTH
from atalaia.analyses.growth.estimate import GrowthRun, GrowthSettings, growth_of, parse_generation
from atalaia.analyses.growth.methods.support.task import GrowthStatus
from atalaia.analyses.nowcast import Cases, nowcast_if_dated
from atalaia.core.bad_files import held_notes
from atalaia.core.checks import DayLike, parse_optional_day
from atalaia.core.errors import InputError
from atalaia.core.notes import Message, tell

_ALIKE = 0.25  # the relative difference between two growth rates, by judgement


@public(GROWTH)
def growth(
    source: Source,
    *,
    method: str = "auto",
    generation: str | Sequence[float] | None = None,
    window: int | None = None,
    start: DayLike | None = None,
    max_delay: int | None = None,
    seed: int = 0,
    **options: Unpack[Options],
) -> GrowthRun:
    """Estimate how fast cases are growing or falling in each day or week, and their Rt.

    Args:
        source: A file, a register's folder, a Polars or pandas table, or a list of them.
        method: "auto", or "cori", the method of R's EpiEstim.
        generation: The mean and standard deviation, in days, of the time from a case to those that
            it causes: EpiEstim's mean_si and std_si. Without it there is no Rt.
        window: Average over so many periods, up to each. For "cori", a week by default.
        start: The first period to give.
        max_delay: Where there are report dates, count what is reported within so many periods.
        seed: For the nowcast's draws.
        **options

    Returns:
        A row for each series and period: the `by` columns, `date`, `growth` (the change in the log
        of the level, per period) with its 95% range `growth_lower` to `growth_upper`, `p_growing`,
        `trend`, `rt` with `rt_lower` and `rt_upper`, and `status`. Then `observed`, and unless the
        trend is unclear, `doubling_days` or `halving_days`.

    >>> import atalaia
    >>> weeks = atalaia.growth(atalaia.example("fever"), generation=(3.5, 2), start="2026-07-13")
    >>> weeks["trend"][0], weeks["rt_lower"][0] > 1
    ('growing', True)
    """
    first = parse_optional_day("--from", start)
    settings = GrowthSettings(method, parse_generation(generation), window, first)

    def run_with(options: Options) -> GrowthRun:
        view, calendar = load(source, options)
        require_days_or_weeks(view, "growth")
        cases = Cases.of(view, nowcast_if_dated(view, calendar, max_delay, seed)).for_epidemics()
        return growth_of(cases, calendar, settings)

    try:
        run = run_with(options)
    except InputError as error:
        if not error.message.holds("events.rising_dates"):
            raise
        # Counts that only rise may be a running total. If they are exponential, it is all one.
        with held_notes():
            differences = run_with(options | {"cumulative": True})
        if not _agree(run := run_with(options | {"cumulative": False}), differences):
            raise
        tell("growth.either_way")
    for note in notes_on(run):
        tell(note)
    return run


def _agree(one: GrowthRun, other: GrowthRun) -> bool:
    """In each series, both typically and at the end."""
    for ratios in one.found.growth[0] / np.maximum(other.found.growth[0], 1e-9):
        gaps = np.abs(ratios[np.isfinite(ratios)] - 1)
        if not len(gaps) or max(np.median(gaps), gaps[-1]) > _ALIKE:
            return False
    return True


def notes_on(run: GrowthRun) -> list[Message]:
    meanings = {
        each: Message(f"growth.status_{each.name.lower()}") for each in list(GrowthStatus)[2:]
    }
    undated = [] if run.cases.view.events.has_reports else [Message("growth.taken_as_finished")]
    return [*run.notes, *undated, *status_notes(run.found.rank, meanings)]
