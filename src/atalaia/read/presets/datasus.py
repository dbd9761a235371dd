"""The DATASUS layouts, recognised by their columns."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

from atalaia.read.grid.table import Table
from atalaia.read.values.ages import years


def sim_age(cell: str) -> int | None:
    """A unit digit (0 to 3 under a year, 4 years, 5 a hundred and more) and two digits."""
    coded = years(cell)
    return None if not coded or coded >= 600 else max(coded - 400, 0)


def sinan_age(cell: str) -> int | None:
    """A unit digit (hours, days, months, years) and three digits."""
    unit, amount = divmod(years(cell) or 0, 1000)
    return amount // {1: 8766, 2: 365, 3: 12, 4: 1}[unit] if 1 <= unit <= 4 else None


def srag_age(cell: str) -> int | None:
    """A plain age and, after it, its unit: days, months or years."""
    amount, _, unit = cell.strip().partition(" ")
    age, per_year = years(amount), {1: 365, 2: 12, 3: 1}.get(years(unit) or 0)
    return None if age is None or per_year is None else age // per_year


@dataclass(frozen=True)
class Preset:
    """Each tuple of columns is in order of preference; `recognise` keeps those that exist."""

    name: str
    date: tuple[str, ...]
    report_date: tuple[str, ...]
    age: tuple[str, ...]  # read together
    decode_age: Callable[[str], int | None]
    sex: tuple[str, ...]
    municipality: tuple[str, ...]  # of residence
    state: tuple[str, ...]
    cause: tuple[str, ...]
    fetal: tuple[str, ...] = ()  # 1 marks a fetal death
    verdict: tuple[str, ...] = ()  # says whether a case was confirmed or discarded
    date_order: str = "dmy"


_SIM = Preset(
    "SIM",
    date=("DTOBITO",),
    report_date=("DTCADASTRO",),  # DTRECEBIM moves with each update of the record
    age=("IDADE",),
    decode_age=sim_age,
    sex=("SEXO",),
    municipality=("CODMUNRES", "MUNIRES"),
    state=("CODMUNRES", "MUNIRES"),
    cause=("CAUSABAS",),
    fetal=("TIPOBITO",),
)
_OLD_SIM = replace(_SIM, name="SIM before 1996", date=("DATAOBITO",), date_order="ymd")
_SINAN = Preset(
    "SINAN",
    date=("DT_NOTIFIC", "DT_SIN_PRI"),  # as the files are cut, and as TABNET counts them
    report_date=("DT_DIGITA",),
    age=("NU_IDADE_N",),
    decode_age=sinan_age,
    sex=("CS_SEXO",),
    municipality=("ID_MN_RESI", "CO_MUN_RES"),
    state=("SG_UF", "ID_MN_RESI", "CO_MUN_RES"),
    cause=("ID_AGRAVO",),
    verdict=("CLASSI_FIN",),
)
_SRAG = replace(
    _SINAN,
    name="SRAG",
    date=("DT_SIN_PRI", "DT_NOTIFIC"),
    age=("NU_IDADE_N", "TP_IDADE"),
    decode_age=srag_age,
    verdict=(),  # its CLASSI_FIN names the agent, and 5 is COVID-19
)
_COLUMN_FIELDS = [field.name for field in fields(Preset) if field.type == tuple[str, ...]]
_SMALLEST_CODED_AGE = 200  # no one is so old in years


def recognise(table: Table) -> Preset | None:
    spelt = {column.upper().replace(" ", "_"): column for column in table.columns}
    if "DTOBITO" in spelt:
        preset = _SIM
    elif "DATAOBITO" in spelt and spelt.keys() & {"TIPOBITO", "MUNIRES", "CAUSABAS"}:
        preset = _OLD_SIM
    elif spelt.keys() & _SINAN.date:
        preset = _SRAG if spelt.keys() & {"TP_IDADE", "CO_MUN_RES"} else _SINAN
    else:
        return None
    present = {
        name: tuple(spelt[column] for column in getattr(preset, name) if column in spelt)
        for name in _COLUMN_FIELDS
    }
    preset = replace(preset, **present)  # type: ignore[arg-type]
    if preset.name == _SRAG.name and len(preset.age) < 2:
        return replace(preset, age=())  # without its unit, 8 may be months
    if len(preset.age) == 1 and _already_decoded(table.sample(preset.age[0])):
        return replace(preset, decode_age=years)
    return preset


def _already_decoded(cells: list[str]) -> bool:
    ages = [age for cell in cells if (age := years(cell)) and age != 999]
    padded = any(len(cell) == 3 and cell[0] == "0" and cell != "000" for cell in cells)
    return bool(ages) and max(ages) < _SMALLEST_CODED_AGE and not padded
