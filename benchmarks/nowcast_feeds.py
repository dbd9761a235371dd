"""Simulated diseases crossed with feed troubles: python benchmarks/nowcast_feeds.py [design]

Each cell is the mean, over seeds, of `auto`'s WIS over chain ladder's, and `auto`'s 95% coverage.
The seeds are those that were held out, unless `design` is given.
"""

import logging
import sys
from itertools import product

import loky
import numpy as np

import atalaia
from atalaia.core.periods import Period
from atalaia.simulate.feeds import PACES, SHAPES, TROUBLES, simulated_feed

DESIGN_SEEDS, HELD_OUT_SEEDS = (0, 1, 2, 3, 100, 101, 102, 103, 104), range(200, 209)
MOST_RATIO, LEAST_COVERAGE = 1.1, 0.88
PLANS = {Period.DAY: {"every": 5, "horizons": "0:7"}, Period.WEEK: {"every": 1, "horizons": "0:3"}}


def score(period: Period, shape: str, trouble: str, seed: int) -> tuple[float, float]:
    logging.getLogger("atalaia").setLevel(logging.ERROR)
    pace, plan = PACES[period], PLANS[period]
    first, last = pace.calm + seed % plan["every"], pace.periods - pace.max_delay - 2
    scores = atalaia.backtest(
        simulated_feed(shape, trouble, period, seed),
        method=["auto", "chain-ladder"],
        max_delay=pace.max_delay,
        start=pace.delivery_day(first),
        end=pace.delivery_day(last),
        as_of=pace.delivery_day(pace.periods - 1),
        per=period.value,
        **plan,
    )
    ours, theirs = scores.filter(scores["horizon"].is_null()).iter_rows(named=True)
    return ours["wis"] / theirs["wis"], ours["coverage95"]


def main(seeds: range | tuple[int, ...]) -> bool:
    met = True
    print(" " * 16 + "".join(f"{trouble:14}" for trouble in TROUBLES))
    with loky.ProcessPoolExecutor(env={"LOKY_MAX_CPU_COUNT": "1"}) as pool:
        for period, shape in product(PACES, SHAPES):
            tasks = [
                [pool.submit(score, period, shape, t, seed) for seed in seeds] for t in TROUBLES
            ]
            cells = np.array([[task.result() for task in cell] for cell in tasks]).mean(axis=1)
            met &= bool(cells[:, 0].max() <= MOST_RATIO and cells[:, 1].min() >= LEAST_COVERAGE)
            row = "".join(f"{ratio:.2f}, {100 * held:.0f}%".ljust(14) for ratio, held in cells)
            print(f"{period:5}{shape:11}{row}", flush=True)
    print(f"At most {MOST_RATIO}, and at least {LEAST_COVERAGE:.0%}: {'met' if met else 'MISSED'}")
    return met


if __name__ == "__main__":
    sys.exit(not main(DESIGN_SEEDS if sys.argv[1:] == ["design"] else HELD_OUT_SEEDS))
