"""Reads simulated tables back from random layouts: python benchmarks/layouts.py [TABLES] [SEED]

Each total must be right, or the file refused. The seeds below 300,000 were used in development.
"""

import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

import atalaia
from atalaia.simulate.published import publish


def outcome(seed: int, path: Path) -> tuple[str, str, tuple[str, ...]]:
    published = publish(seed)
    published.table.write_csv(path)
    try:
        total = atalaia.counts(path)["count"].sum()
    except atalaia.InputError as error:
        return "refused", str(error), published.traits
    verdict = "right" if published.allows(total) else "wrong"
    return verdict, f"{total:,.0f} for {published.total:,.0f}", published.traits


if __name__ == "__main__":
    tables, first = map(int, [*sys.argv[1:], *("10000", "300000")[len(sys.argv) - 1 :]])
    logging.disable()
    verdicts, traits = Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + tables):
            verdict, detail, held = outcome(seed, Path(folder, "table.csv"))
            verdicts[verdict] += 1
            traits.update((trait, verdict) for trait in set(held))
            if verdict != "right":
                print(f"{seed} {verdict}: {detail.removeprefix(folder)[:170]} {held}", flush=True)
    for trait in sorted({trait for trait, _ in traits}):
        print(f"{trait:<26}", *(f"{traits[trait, v]:>6} {v}" for v in sorted(verdicts)))
    print(", ".join(f"{number:,} {verdict}" for verdict, number in verdicts.items()))
    sys.exit(verdicts["wrong"] > 0 or verdicts["right"] < 0.95 * tables)
