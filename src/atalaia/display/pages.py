"""Self-contained pages: one file each, which needs no network and shows users' text as text."""

import base64
import hashlib
import json
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import jinja2
import vl_convert
from markupsafe import Markup

from atalaia.core.language import speaking
from atalaia.core.modules import folder_named
from atalaia.core.notes import Message
from atalaia.core.periods import Period
from atalaia.core.version import __version__
from atalaia.display import drawing
from atalaia.display.charts import INK, Spec, without_hover
from atalaia.display.tooltips import with_translated_tooltips
from atalaia.display.words import Words

MOST_CHARTED_SERIES = 40
# Each state has a shape, so that none relies on its colour.
SIGNS = {
    "episode": "▲",
    "provisional": "△",
    "possible": "◇",
    "watch": "◇",
    "unknown": "?",
    "ended": "○",
    "normal": "●",
    "withheld": "□",
    "unrated": "□",
    "estimate": "≈",
}
_STILL_WIDTH = 680


class Picture(Protocol):
    """A chart or a map, as the mail carries it."""

    @property
    def description(self) -> str: ...
    @property
    def key(self) -> str: ...
    def png(self) -> bytes: ...


@dataclass(frozen=True)
class Figure:
    """A still picture, which a browser that runs scripts redraws to fit and to answer a pointer."""

    still: Markup
    spec: str
    description: str
    key: str = ""  # in words, for the mail

    def png(self) -> bytes:
        spec = json.loads(self.spec) | {"width": _STILL_WIDTH}
        return vl_convert.vegalite_to_png(spec, scale=1.5, allowed_base_urls=[])


def figure(spec: Spec, words: Words, description: str, *, still: bool = True) -> Figure:
    config: Spec = {
        "font": "sans-serif",
        "locale": words.chart_locale(),
        "view": {"stroke": None},
        "axis": {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
        | {"labelColor": INK, "gridColor": "#e8ebee", "labelOverlap": True},
        "axisY": {"tickCount": 5},
        "legend": {"labelFontSize": 12},
    }
    if words.language != "en":
        # Vega describes each part in English. The figure has a description of its own.
        spec, config["aria"] = with_translated_tooltips(spec, words), False
    spec = spec | {"config": config, "autosize": {"type": "fit-x", "contains": "padding"}}
    drawn = Markup()
    if still:
        drawn = drawing.still(json.dumps(without_hover(spec) | {"width": _STILL_WIDTH}))
    return Figure(drawn, json.dumps(spec, separators=(",", ":")), description)


def render(template: str, words: Words, *, has_charts: bool = True, **context: object) -> str:
    script = chart_script() if has_charts else ""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = _environment().get_template(template)
    with speaking(words.language):
        return page.render(
            words=words, version=__version__, script=Markup(script), script_digest=digest, **context
        )


def with_opening(page: str, html: str) -> str:
    """`html` is trusted."""
    return page.replace("<main>", f"<main>{html}", 1)


def fragment(template: str, words: Words, **context: object) -> Markup:
    with speaking(words.language):
        return Markup(_environment().get_template(template).render(words=words, **context))


def name_of(labels: tuple[str | None, ...], total: str = "Total") -> str:
    return " · ".join(map(str, labels)) or total


def _for_page(message: Message) -> Message:
    """A note names a status as the page's tables do, and not by its code."""
    fields = {k: _for_page(v) if isinstance(v, Message) else v for k, v in message.fields.items()}
    if "status" in fields:
        fields["status"] = Words(Period.DAY).value(str(fields["status"]))
    return Message(message.code, **fields)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_template),
        autoescape=True,
        finalize=lambda value: _for_page(value).sentence() if isinstance(value, Message) else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["signs"] = SIGNS
    return environment


@cache
def chart_script() -> str:
    own = _template("page.js")
    bundle = drawing.vega_library()
    return f"{bundle}\n{own}".replace("</script", "<\\/script").replace("\r", "")


def _template(name: str) -> str:
    """`heat/chapter.html` is among heat's templates, and a bare name among the shared ones."""
    folder, _, file = name.rpartition("/")
    return (folder_named(folder or "display") / "templates" / file).read_text(encoding="utf-8")
