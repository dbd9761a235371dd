"""The options of `detect`, checked against each other before any file is read."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

from atalaia.analyses.detect.methods import Method, MethodOptions, all_methods
from atalaia.analyses.detect.methods.regression import SPREADS
from atalaia.analyses.detect.methods.support.beta_arma import LINKS
from atalaia.analyses.nowcast import NowcastSettings
from atalaia.core.checks import flag_of, require_between, require_one_of
from atalaia.core.errors import InputError
from atalaia.core.notes import Message

Lags = str | int | Sequence[int]

_FOR_RATES = "beta-glr"  # what `auto` means with --rate
_LONGEST_LAG = 120  # periods, by judgement


@dataclass(frozen=True)
class DetectSettings(MethodOptions):
    method: str = "auto"
    start: dt.date | None = None
    train_until: dt.date | None = None
    alpha: float | None = None
    max_delay: int | None = None

    def __post_init__(self) -> None:
        require_one_of("--method", self.method, all_methods())
        if self.rate is not None and self.method == "auto":
            object.__setattr__(self, "method", _FOR_RATES)
        if self.rate is not None and not self.definition.takes_rates:
            raise InputError("detect.for_counts", method=self.method)
        self._refuse_options_of_others()
        require_one_of("--link", self.link or None, LINKS, is_optional=True)
        require_one_of("--ma-scale", self.ma_scale or None, ("link", "response"), is_optional=True)
        require_one_of("--spread", self.spread or None, SPREADS, is_optional=True)
        least = self.definition.least_alpha
        if self.alpha is not None and not least <= self.alpha <= 0.25:
            raise InputError("detect.alpha_outside", alpha=self.alpha, least=least)
        require_between("--sigmas", self.sigmas, 0.5, 6, is_optional=True)
        if self.sigmas is not None and self.alpha is not None:
            raise InputError("detect.sigmas_and_alpha")
        taken = [*self.covariate, "alpha", "precision"]
        if twice := [name for name in self.covariate if taken.count(name) > 1]:
            raise InputError("detect.term_twice", name=twice[0])
        NowcastSettings(max_delay=self.max_delay, seed=self.seed)

    def _refuse_options_of_others(self) -> None:
        owners = [
            (place, option, name)
            for name, method in all_methods().items()
            for place, option in enumerate(method.options)
            if option not in self.definition.options
            and getattr(self, option) != getattr(MethodOptions, option)
        ]
        if owners:
            _, option, owner = min(owners, key=lambda each: each[0])
            flag = flag_of(option)
            raise InputError("detect.option_of_other", option=flag, method=self.method, owner=owner)

    @property
    def definition(self) -> Method:
        return all_methods()[self.method]

    @property
    def level(self) -> float:
        return self.alpha or self.definition.alpha

    @property
    def is_rate(self) -> bool:
        return self.rate is not None or not self.definition.takes_counts


def parse_lags(option: str, value: Lags | None) -> tuple[int, ...] | None:
    """0 or "none" is no lag at all."""
    if value is None:
        return None
    parts = value.split(",") if isinstance(value, str) else value
    texts = [str(part).strip() for part in (parts if isinstance(parts, Sequence) else [parts])]
    if texts in (["0"], ["none"]):
        return ()
    if not all(text.isascii() and text.isdigit() and len(text) < 9 for text in texts):
        raise InputError("detect.not_lags", option=option, value=value)
    for text in texts:
        require_between(Message("detect.lag_of", option=option), int(text), 1, _LONGEST_LAG)
    return tuple(sorted(set(map(int, texts))))
