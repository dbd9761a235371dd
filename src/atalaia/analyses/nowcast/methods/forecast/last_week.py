"""The forecast to beat: the same as last week, give or take how much that has been off."""

import numpy as np

from atalaia.analyses.nowcast.methods.forecast.scale import to_log
from atalaia.analyses.nowcast.methods.forecast.start import Start
from atalaia.core.arrays import Floats
from atalaia.core.periods import Period

_FEWEST_ORIGINS = 52  # the errors are those of the last year, or of so many periods


def same_as_last(start: Start, steps: int, rng: np.random.Generator) -> Floats:
    """[series, step, draw]: the last period, or for days the last of the same weekday.

    Each draw adds the log errors of one past origin, or takes them off.
    """
    period, (series, recent, draws) = start.timeline.period, start.draws.shape
    ahead = np.arange(1, steps + 1)
    back = -ahead % (7 if period is Period.DAY else 1)
    positions = np.arange(len(start.timeline))
    # A period with no count stands for the last that has one.
    source = np.maximum.accumulate(positions * start.usable, axis=1)
    logs = np.take_along_axis(to_log(start.counts), source, axis=1)

    origins = positions[back.max() : -steps][-max(round(period.per_year), _FEWEST_ORIGINS) :]
    whole = start.usable[:, origins] & start.usable[:, origins + steps]
    ranks = (rng.random(draws) * whole.sum(axis=1, keepdims=True)).astype(np.int64)
    chosen = origins[np.take_along_axis(np.argsort(~whole, axis=1, kind="stable"), ranks, axis=1)]
    rows = np.arange(series)[:, None, None]
    errors = (
        logs[rows, chosen[:, None] + ahead[:, None]] - logs[rows, chosen[:, None] - back[:, None]]
    )

    drawn = (back < recent) & start.usable[:, -1 - back]
    last = to_log(start.draws[:, -1 - np.minimum(back, recent - 1)])
    last = np.where(drawn[..., None], last, logs[:, -1 - back, None])
    moved = np.expm1(last + errors * rng.choice([-1, 1], draws))
    return np.asarray(np.maximum(moved.round(), 0), np.float32)
