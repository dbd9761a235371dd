"""A heat model, field for field as it is saved. docs/heat.md describes the format."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from atalaia.analyses.heat.methods.model.seasons import WEEKS, Season
from atalaia.core.modules import methods_in

METHODS_FOLDER = "atalaia.analyses.heat.methods"
LONGEST_LAG = 7  # days; by judgement
Kind = Literal["excess", "sta", "stag"]  # STA and STAG are the loads of Nogueira (2011)
Month = Annotated[int, Field(ge=1, le=12)]
Positive = Annotated[float, Field(gt=0)]
Weekly = Annotated[tuple[float, ...], Field(min_length=WEEKS, max_length=WEEKS)]
Measure = Literal["max", "mean", "min"]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Term(_Part):
    kind: Kind
    place: str | None = None  # None is the mean of the region's places
    lag: Annotated[int, Field(ge=0, le=LONGEST_LAG)]
    threshold: float | Weekly
    estimate: float = 0.0  # deaths a day, for each unit


class Region(_Part):
    labels: tuple[str, ...] = ()
    places: Annotated[tuple[str, ...], Field(min_length=1)]  # "" is a place with no name
    expected: Positive  # deaths a day without heat
    month_effects: dict[Month, float] = {}  # added to `expected`
    population: Positive | None = None
    hottest: float | None = None  # in the training days
    terms: tuple[Term, ...]
    covariance: tuple[tuple[float, ...], ...] | None = None  # of the terms' estimates

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if any(term.place not in (None, *self.places) for term in self.terms):
            raise ValueError("a term names a place that its region does not have")
        if self.expected + min(self.month_effects.values(), default=0) <= 0:
            raise ValueError("a month has no expected deaths")
        rows, size = self.covariance, len(self.terms)
        if rows is not None and (len(rows) != size or any(len(row) != size for row in rows)):
            raise ValueError("the covariance needs a row and a column for each term")
        return self

    @property
    def has_effect(self) -> bool:
        return any(term.estimate > 0 for term in self.terms)

    @property
    def needed_places(self) -> tuple[str, ...]:
        named = {term.place for term in self.terms}
        return tuple(p for p in self.places if p in named or None in named or not named)


class Model(_Part):
    format: Literal["atalaia-heat-model"] = "atalaia-heat-model"
    version: Literal[1] = 1
    method: str
    measure: Measure = "max"
    temperature: str | None = None  # the column that it was fitted to
    months: tuple[Month, Month] = (5, 9)
    trained: tuple[dt.date, dt.date] | None = None  # None for a published model
    by: tuple[str, ...] = ()
    area: str | None = None  # the one of `by` that divides the territory
    regions: Annotated[tuple[Region, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        labels = [region.labels for region in self.regions]
        if any(len(each) != len(self.by) for each in labels) or len(set(labels)) < len(labels):
            raise ValueError("each region needs its own labels, one for each column of `by`")
        if self.method not in methods_in(METHODS_FOLDER):
            raise ValueError("`method` is not known")
        if self.area not in (None, *self.by):
            raise ValueError("`area` is not one of `by`")
        return self

    @property
    def season(self) -> Season:
        return Season(*self.months)

    @property
    def places(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(place for region in self.regions for place in region.places))

    @property
    def is_preset(self) -> bool:
        return self.trained is None

    @property
    def has_negative_terms(self) -> bool:
        return any(term.estimate < 0 for region in self.regions for term in region.terms)
