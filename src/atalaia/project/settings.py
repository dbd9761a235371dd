"""`atalaia.toml`: reading and checking it."""

import datetime as dt
import re
import tomllib
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from atalaia.core.calendars import Calendar
from atalaia.core.errors import InputError
from atalaia.core.spans import parse_spans
from atalaia.jobs.assessment import BaselineSettings
from atalaia.jobs.nowcasting import NowcastSettings
from atalaia.project.coverage import CoverageSection, coverage_files
from atalaia.project.diseases import DiseaseSection, check_diseases
from atalaia.project.heat import HeatSection
from atalaia.project.inbox import terms_of
from atalaia.read.closed import read_closed_days
from atalaia.read.options import ReadOptions
from atalaia.register.delivery import Terms

FILE = "atalaia.toml"
VERSION = 1
S = TypeVar("S", bound=BaseModel)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class RegisterSection(_Section):
    id: str | None = None
    snapshot: bool = False


class CalendarSection(_Section):
    holidays: str | None = None
    closed: list[dt.date] = []
    closed_file: str | None = None


class NowcastSection(_Section):
    method: str = "auto"
    max_delay: int | None = None
    preset: str | None = None
    seed: int = 0


class BaselineSection(_Section):
    method: str = "auto"
    train_until: dt.date | None = None
    exclude: list[str] = []


class BulletinSection(_Section):
    per: str | None = None
    language: Literal["en", "pt"] = "en"
    events: Literal["deaths", "cases"] = "deaths"
    title: str | None = None
    simulated: bool = False
    suppress_below: Annotated[int, Field(ge=2)] | None = None


# A bare address, or a name and an address. Never more than one, and never a second line.
_MAILBOX = r"[^\s@<>,;]+@[^\s@<>,;]+"
Address = Annotated[str, Field(pattern=rf"^({_MAILBOX}|[^\r\n@<>,;]+<{_MAILBOX}>)$")]


class MailSection(_Section):
    host: str
    sender: Address
    to: Annotated[list[Address], Field(min_length=1)]
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    security: Literal["starttls", "tls"] = "starttls"
    user: str | None = None
    ca_file: str | None = None
    when: Literal["always", "working-days", "alert"] = "always"


class Settings(_Section):
    """`input` and `history` have the fields of ReadOptions."""

    version: Literal[1] = 1
    input: dict[str, Any] = {}
    register_: RegisterSection = Field(default=RegisterSection(), alias="register")
    history: dict[str, Any] = {}
    calendar: CalendarSection = CalendarSection()
    nowcast: NowcastSection = NowcastSection()
    baseline: BaselineSection = BaselineSection()
    bulletin: BulletinSection = BulletinSection()
    heat: HeatSection = HeatSection()
    coverage: CoverageSection = CoverageSection()
    disease: list[DiseaseSection] = []
    mail: MailSection | None = None

    def as_data(self) -> dict[str, Any]:
        """For a bulletin's record. That may be published, so it has no addresses."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"mail"})

    def named_files(self) -> list[str]:
        """Those that a bulletin reads besides the registers and history, by their path."""
        tables = [options.get("population_table") for options in (self.input, self.history)]
        tables += [name for disease in self.disease for name in disease.files()]
        return [name for name in tables if name] + coverage_files(self.coverage)

    def terms(self) -> Terms:
        return terms_of(self.input, self.register_.id, self.register_.snapshot)

    def nowcasting(self) -> NowcastSettings:
        return NowcastSettings(**self.nowcast.model_dump())

    def baselines(self) -> BaselineSettings:
        section = self.baseline
        return BaselineSettings(
            section.method, section.train_until, parse_spans("exclude", section.exclude)
        )

    def with_closed_days_listed(self, folder: Path) -> "Settings":
        """So that a record of these settings holds the days, which the file may not keep."""
        if self.calendar.closed_file is None:
            return self
        listed = read_closed_days(folder / self.calendar.closed_file, self.input.get("date_order"))
        days = sorted(listed | set(self.calendar.closed))
        return self.model_copy(
            update={"calendar": CalendarSection(holidays=self.calendar.holidays, closed=days)}
        )

    def closed_days(self) -> Calendar:
        return Calendar(self.calendar.holidays, frozenset(self.calendar.closed))


def load_settings(folder: Path) -> Settings:
    path = folder / FILE
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name a project's folder, or make one with "
            "`atalaia init DIR --from FILE`."
        ) from None
    try:
        return settings_from(tomllib.loads(_decoded(content)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and write paths with /."
        ) from None


def salvage(folder: Path, name: str, section: type[S]) -> S | None:
    """One table of the settings, if it is sound, whatever is wrong with the rest of the file."""
    with suppress(OSError):
        text = _decoded((folder / FILE).read_bytes())
        alone = re.findall(rf"(?ms)^[ \t]*\[{name}\].*?(?=^[ \t]*\[|\Z)", text)
        for part in (text, *alone):
            with suppress(ValueError, KeyError):
                return section.model_validate(tomllib.loads(part)[name])
    return None


def _decoded(content: bytes) -> str:
    """As any Windows editor may have saved it."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def settings_from(data: dict[str, Any], origin: str) -> Settings:
    version = data.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{origin} is of version {version}, and this Atalaia reads up to version {VERSION}. "
            "Upgrade Atalaia."
        )
    if version != VERSION:
        raise InputError(f"{origin} does not give its version. Start it with: version = {VERSION}")
    try:
        settings = Settings.model_validate(data)
        for name in ("input", "history"):
            _check_reading(name, getattr(settings, name))
        if settings.bulletin.suppress_below and settings.baseline.method == "direct":
            raise InputError(
                "`direct` expects last year's counts, which would undo suppress_below. "
                "Use another baseline."
            )
        check_diseases(settings.disease)
        for disease in settings.disease:
            _check_reading("disease", disease.input)
        settings.terms(), settings.nowcasting(), settings.baselines(), settings.closed_days()
    except ValidationError as error:
        raise InputError(f"{origin}: {_explain(error)}") from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return settings


def _check_reading(section: str, options: dict[str, Any]) -> None:
    known: dict[str, Any] = {field.name: field.type for field in fields(ReadOptions)}
    for key, value in options.items():
        if key not in known:
            raise InputError(f"[{section}] has no setting {key!r}. It has: {', '.join(known)}.")
        if key not in ("age_groups", "sheet"):  # these take numbers too
            listed = [value] if known[key] == tuple[str, ...] and isinstance(value, str) else value
            try:
                options[key] = TypeAdapter(known[key]).validate_python(listed)
            except ValidationError as error:
                raise InputError(_explain(error, section, key)) from None
    ReadOptions.of(**options)


def _explain(error: ValidationError, *within: str) -> str:
    problem = error.errors()[0]
    place = [*within, *(part for part in problem["loc"] if isinstance(part, str))]
    name = f"[{place[0]}] {place[1]}" if len(place) > 1 else place[0]
    kind = problem["type"]
    if kind == "missing":
        return f"{name} is missing. Add it."
    if kind == "string_pattern_mismatch":
        return f"{name} has {problem['input']!r}. Write one address, like name@example.org."
    if kind != "extra_forbidden":
        return f"{name} is {problem['input']!r}. {problem['msg']}."
    if place[-1] == "password":
        return f"{name} cannot be kept here. Set the environment variable ATALAIA_SMTP_PASSWORD."
    return f"{name} is not a setting. Those that go there: {', '.join(_keys(place[:-1]))}."


def _keys(place: list[str]) -> list[str]:
    model: Any = Settings
    for name in place:
        kind = {f.alias or key: f for key, f in model.model_fields.items()}[name].annotation
        model = next(iter(get_args(kind)), kind)
    return [field.alias or key for key, field in model.model_fields.items()]
