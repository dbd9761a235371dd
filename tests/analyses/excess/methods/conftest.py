import datetime as dt

import numpy as np
import pytest

from atalaia.analyses.excess.methods.support.baseline import Training, period_lengths, years_of
from atalaia.core.periods import Period
from atalaia.core.series import Timeline


class Simulated:
    """Series with a known mean, a yearly season and a slow trend."""

    def __init__(self, level, years=6, start=2010, series=1, period=Period.DAY):
        first, last = dt.date(start, 1, 4), dt.date(start + years - 1, 12, 28)
        self.timeline = Timeline(period, period.number(first), period.number(last))
        self.years = years_of(self.timeline) + 1970 - start
        link = 0.15 * np.cos(2 * np.pi * self.years) + 0.01 * self.years
        self.mean = np.tile(level * np.exp(link) * period_lengths(self.timeline), (series, 1))
        self.last_year = self.years > years - 1
        self.before_last_year = int(self.last_year.argmax()) - 1

    def counts(self, factor=1.0, size=0.0, memory=0.0):
        random = np.random.default_rng(1)
        noise = random.normal(0, size, self.mean.shape)
        for t in range(1, noise.shape[1]):
            noise[:, t] = memory * noise[:, t - 1] + np.sqrt(1 - memory**2) * noise[:, t]
        return random.poisson(self.mean * factor * np.exp(noise - size**2 / 2)).astype(float)

    def training(self, counts, last=None, children=False):
        last = len(self.timeline) - 1 if last is None else last
        usable = np.isfinite(counts) & (np.arange(len(self.timeline)) <= last)
        exposure = np.broadcast_to(period_lengths(self.timeline), counts.shape)
        rest = False, None, np.full(len(counts), children)
        return Training(self.timeline, np.nan_to_num(counts), usable, exposure, last, *rest)

    def wave(self, year, days, height):
        return height * np.exp(-0.5 * ((self.years - year) * 365 / days) ** 2)

    def bias(self, baseline, factor=1.0):
        truth = (self.mean * factor)[:, self.last_year].sum()
        return baseline.expected[:, self.last_year].sum() / truth - 1


@pytest.fixture
def simulated():
    return Simulated
