"""The options of `detect`, checked against each other before any file is read."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from scipy.special import ndtri

from atalaia.analyses.detect.methods.beta_glr import BetaOptions
from atalaia.analyses.detect.methods.charts import SPREADS
from atalaia.analyses.detect.methods.control_chart import SIGMAS, ChartOptions
from atalaia.analyses.detect.methods.links import LINKS
from atalaia.analyses.nowcast import NowcastSettings
from atalaia.core.checks import require_between, require_one_of
from atalaia.core.errors import InputError

Lags = str | int | Sequence[int]

CHARTS = ("control-chart", *SIGMAS)
EARS = {"ears-c1": 0.001, "ears-c2": 0.001, "ears-c3": 0.025}  # with the CDC's alphas
METHODS = ("auto", "farrington", *EARS, "cusum", "glr", *CHARTS, "beta-glr")
_FOR_RATES = ("auto", "beta-glr", *EARS, *(chart for chart in CHARTS if chart != "rare"))
_SIMULATED_LIMITS = ("cusum", "glr", "beta-glr")
_LONGEST_LAG = 120


@dataclass(frozen=True)
class DetectSettings:
    method: str = "auto"
    start: dt.date | None = None
    train_until: dt.date | None = None
    alpha: float | None = None
    sigmas: float | None = None
    spread: str | None = None
    rate: str | None = None
    covariates: tuple[str, ...] = ()
    ar: tuple[int, ...] | None = None
    ma: tuple[int, ...] | None = None
    link: str | None = None
    ma_scale: str | None = None
    max_delay: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_one_of("--method", self.method, METHODS)
        if self.rate is not None and self.method not in _FOR_RATES:
            raise InputError(
                f"`{self.method}` is a method for counts. Leave out --rate, or use --method "
                "beta-glr or control-chart."
            )
        if self.rate is not None and self.method == "auto":
            object.__setattr__(self, "method", "beta-glr")
        self._check_owners()
        require_one_of("--link", self.link or "logit", LINKS)
        require_one_of("--ma-scale", self.ma_scale or "link", ("link", "response"))
        require_one_of("--spread", self.spread or "mean", SPREADS)
        least = 1e-4 if self.method in _SIMULATED_LIMITS else 1e-8
        if self.alpha is not None and not least <= self.alpha <= 0.25:
            raise InputError(
                f"--alpha is {self.alpha}. Give the share of quiet periods that may alarm, from "
                f"{least:g} to 0.25: 0.01 is 1%."
            )
        if self.sigmas is not None and not 0.5 <= self.sigmas <= 6:
            raise InputError(f"--sigmas is {self.sigmas}. Give a number from 0.5 to 6.")
        if self.sigmas is not None and self.alpha is not None:
            raise InputError("--sigmas and --alpha both set the limits. Give one.")
        taken = [*self.covariates, "alpha", "precision"]
        if twice := [name for name in self.covariates if taken.count(name) > 1]:
            raise InputError(f"Two terms would be named {twice[0]!r}. Give each --covariate once.")
        NowcastSettings(max_delay=self.max_delay, seed=self.seed)

    def _check_owners(self) -> None:
        beta = {"--covariate": self.covariates or None, "--ar": self.ar, "--ma": self.ma}
        beta_forms = {"--link": self.link, "--ma-scale": self.ma_scale}
        owners: list[tuple[tuple[str, ...], Mapping[str, object]]] = [
            (("beta-glr",), beta | beta_forms),
            (CHARTS, {"--sigmas": self.sigmas}),
            (("regression", "control-chart"), {"--spread": self.spread}),
        ]
        for methods, options in owners:
            for option, value in options.items():
                if value is not None and self.method not in methods:
                    raise InputError(
                        f"{option} has no meaning for `{self.method}`. Leave it out, or add "
                        f"--method {methods[0]}."
                    )

    @property
    def level(self) -> float:
        return self.alpha or EARS.get(self.method, 0.01)

    @property
    def chart(self) -> ChartOptions:
        sigmas = self.sigmas if self.alpha is None else float(-ndtri(self.alpha))
        name = self.method if self.method in SIGMAS else None
        return ChartOptions(name, sigmas, self.spread or "prediction", self.rate is None)

    @property
    def beta(self) -> BetaOptions:
        return BetaOptions(self.ar, self.ma, self.link or "logit", self.ma_scale != "response")


def parse_lags(option: str, value: Lags | None) -> tuple[int, ...] | None:
    """0 or "none" is no lag at all."""
    if value is None:
        return None
    parts = value.split(",") if isinstance(value, str) else value
    texts = [str(part).strip() for part in (parts if isinstance(parts, Sequence) else [parts])]
    if texts in (["0"], ["none"]):
        return ()
    if not all(text.isascii() and text.isdigit() and len(text) < 9 for text in texts):
        raise InputError(f"{option} is {value!r}. List lags with commas, like 1,3; or give none.")
    for text in texts:
        require_between(f"A lag of {option}", int(text), 1, _LONGEST_LAG)
    return tuple(sorted(set(map(int, texts))))
