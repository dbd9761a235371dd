"""The eleven models of Nogueira (2011)."""

import csv
from collections.abc import Callable

from atalaia.analyses.heat.methods.model import Model, Region, Term
from atalaia.analyses.heat.methods.seasons import Season
from atalaia.analyses.heat.methods.thresholds import published_threshold
from atalaia.core.modules import folder_named

ALL_AGES = "all"
_LISBON = "Lisboa"
_MONTHS = {"june": 6, "august": 8}
# Each region's name, approximate thousands of residents in 2011, and districts.
_REGIONS = {
    "interior-norte": ("Interior Norte", 882, ("Bragança", "Guarda", "Vila Real", "Viseu")),
    "litoral-norte": (
        "Litoral Norte",
        4525,
        ("Viana do Castelo", "Braga", "Porto", "Aveiro", "Coimbra", "Leiria"),
    ),
    "litoral-centro": ("Litoral Centro", 3555, (_LISBON, "Santarém", "Setúbal")),
    "interior-e-sul": (
        "Interior e Sul",
        1085,
        ("Castelo Branco", "Portalegre", "Évora", "Beja", "Faro"),
    ),
}


def _of_lisbon(constant: float, *terms: Term) -> Model:
    return Model(
        method="icaro", regions=(Region(places=(_LISBON,), expected=constant, terms=terms),)
    )


def _adopted(constant: float, yesterday: float, today: float) -> Model:
    threshold = published_threshold("IV", Season())
    return _of_lisbon(
        constant,
        Term(kind="stag", lag=1, threshold=threshold, estimate=yesterday),
        Term(kind="stag", lag=0, threshold=threshold, estimate=today),
    )


def _portugal() -> Model:
    """The year indicators belong to the summers of the fit, and have no part in a prediction."""
    text = (folder_named("heat") / "icaro_coefficients.csv").read_text(encoding="utf-8")
    groups: dict[tuple[str, str], list[dict[str, str]]] = {}
    for row in csv.DictReader(text.splitlines()):
        groups.setdefault((row["region"], row["ages"]), []).append(row)
    regions = []
    for (key, ages), rows in groups.items():
        name, thousands, districts = _REGIONS[key]
        estimates = {row["term"]: float(row["estimate"]) for row in rows}
        terms = [
            Term(
                kind="stag",
                place=row["district"],
                lag=int(row["lag"]),
                threshold=float(row["threshold"]),
                estimate=float(row["estimate"]),
            )
            for row in rows
            if row["term"] == "load"
        ]
        regions.append(
            Region(
                labels=(name, ages),
                places=districts,
                expected=estimates["intercept"],
                month_effects={
                    n: estimates[term] for term, n in _MONTHS.items() if term in estimates
                },
                population=1000 * thousands,
                terms=tuple(terms),
            )
        )
    return Model(method="icaro", by=("region", "ages"), area="region", regions=tuple(regions))


PRESETS: dict[str, Callable[[], Model]] = {
    "icaro-1999": lambda: _of_lisbon(44.3, Term(kind="sta", lag=1, threshold=32, estimate=1.6)),
    "icaro-lisbon": lambda: _adopted(41.691, 1.639, 1.036),
    "icaro-lisbon-65": lambda: _adopted(26.680, 1.459, 0.842),
    "icaro-portugal": _portugal,
}
