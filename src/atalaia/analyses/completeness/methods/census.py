"""Populations and deaths by age, as the death distribution methods take them."""

from dataclasses import dataclass

import numpy as np

from atalaia.core.arrays import Floats, Ints

WIDTH = 5  # years in an age group


@dataclass(frozen=True)
class Censuses:
    """Arrays are [series, age group], and the last group is open. One census is given twice."""

    ages: Ints  # [age group]: the first age of each
    first: Floats
    second: Floats
    deaths: Floats  # in a year
    migrants: Floats  # net arrivals in a year
    years: Floats  # [series, 1] between the censuses; 0 for one census
    registered: Floats  # the deaths that were counted, on which the random error depends

    @property
    def population(self) -> Floats:
        return np.asarray(np.sqrt(self.first * self.second))


def and_over(values: Floats) -> Floats:
    """Each age group summed with all the older ones."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]
