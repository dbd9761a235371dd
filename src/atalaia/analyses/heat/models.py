"""The heat models that a user can name: saved files, and the eleven of Nogueira (2011)."""

import csv
import json
import re
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError

from atalaia.analyses.common.options import FilePath
from atalaia.analyses.heat.methods.model.saved import Kind, Model, Region, Term
from atalaia.analyses.heat.methods.model.seasons import Season, published_threshold
from atalaia.core.errors import InputError
from atalaia.core.modules import folder_named
from atalaia.core.notes import Message
from atalaia.read import limits
from atalaia.read.bytes.blobs import open_blob
from atalaia.read.bytes.text import texts
from atalaia.read.file_notes import FileNotes

FORMAT, VERSION = "atalaia-heat-model", 1
_INNERMOST = re.compile(r"[\[{]\n[^\[\]{}]*\n *[\]}]")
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


def model_text(model: Model) -> str:
    """With a line for each term and each row of numbers."""
    text = model.model_dump_json(indent=1)
    return _INNERMOST.sub(lambda found: re.sub(r"\n *", " ", found[0]), text) + "\n"


def load_model(name: FilePath) -> Model:
    """A preset, or a file."""
    if str(name) in PRESETS:
        return PRESETS[str(name)]()
    path = Path(name)
    remedy = Message("heat.name_a_model", presets=list(PRESETS))
    try:
        blob = open_blob(path)
    except InputError:
        raise InputError("heat.no_model", name=str(name), remedy=remedy) from None
    try:
        text = "".join(texts(blob, None, FileNotes(str(path)), limits.WHOLE_FILE_BYTES))
        data = json.loads(text.lstrip("\ufeff"))
        is_model, is_later = data["format"] == FORMAT, data["version"] > VERSION
    except (ValueError, KeyError, TypeError, RecursionError):
        is_model = False
    if not is_model:
        raise InputError("heat.not_a_model", path=path, remedy=remedy)
    if is_later:
        raise InputError("heat.later_model", path=path, version=data["version"], latest=VERSION)
    try:
        return Model.model_validate(data)
    except ValidationError as error:
        problem = error.errors()[0]
        field = ".".join(map(str, problem["loc"])) or "the model"
        raise InputError(
            "heat.damaged_model", path=path, field=field, cause=problem["msg"], remedy=remedy
        ) from None


def _of_lisbon(constant: float, kind: Kind, threshold: str, by_lag: dict[int, float]) -> Model:
    degrees = published_threshold(threshold, Season())
    terms = tuple(Term(kind=kind, lag=n, threshold=degrees, estimate=b) for n, b in by_lag.items())
    region = Region(places=(_LISBON,), expected=constant, terms=terms)
    return Model(method="icaro", regions=(region,))


def _load(row: dict[str, str]) -> Term:
    lag, threshold, estimate = int(row["lag"]), float(row["threshold"]), float(row["estimate"])
    return Term(kind="stag", place=row["district"], lag=lag, threshold=threshold, estimate=estimate)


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
        loads = [row for row in rows if row["term"] == "load"]
        region = Region(
            labels=(name, ages),
            places=districts,
            expected=estimates["intercept"],
            month_effects={n: estimates[term] for term, n in _MONTHS.items() if term in estimates},
            population=1000 * thousands,
            terms=tuple(map(_load, loads)),
        )
        regions.append(region)
    return Model(method="icaro", by=("region", "ages"), area="region", regions=tuple(regions))


PRESETS: dict[str, Callable[[], Model]] = {
    "icaro-1999": lambda: _of_lisbon(44.3, "sta", "I", {1: 1.6}),
    "icaro-lisbon": lambda: _of_lisbon(41.691, "stag", "IV", {1: 1.639, 0: 1.036}),
    "icaro-lisbon-65": lambda: _of_lisbon(26.680, "stag", "IV", {1: 1.459, 0: 0.842}),
    "icaro-portugal": _portugal,
}
