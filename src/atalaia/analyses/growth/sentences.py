"""A row of growth in words."""

from collections.abc import Mapping
from math import expm1
from typing import Any

from atalaia.display.words import NO_VALUE, Words

_LONGEST_DOUBLING = 180  # days; a slower one is not worth saying


def weekly_change(growth: float | None, words: Words) -> str:
    if growth is None:
        return NO_VALUE
    return words.change(expm1(min(growth * 7 / words.period.days, 20)))


def direction(row: Mapping[str, Any], status: str | None, words: Words) -> str:
    if row["trend"] is None:
        return words("growth.few-cases" if status == "few-cases" else "growth.unknown")
    ends = {end: weekly_change(row[f"growth_{end}"], words) for end in ("lower", "upper")}
    trend, change = words(f"trend.{row['trend']}").capitalize(), weekly_change(row["growth"], words)
    sentences = [words("growth.rate", trend=trend, change=change, **ends)]
    for kind in ("doubling", "halving"):
        if (days := row[f"{kind}_days"]) is not None and days <= _LONGEST_DOUBLING:
            sentences.append(words(f"growth.{kind}", days=words.number(days, int(days < 3))))
    if row["rt"] is not None:
        rt, lower, upper = (words.number(row[f"rt{end}"], 2) for end in ("", "_lower", "_upper"))
        sentences.append(words("growth.rt", rt=rt, lower=lower, upper=upper))
    return " ".join(sentences)
