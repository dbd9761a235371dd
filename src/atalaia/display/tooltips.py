"""Tooltips in the reader's language. Left to itself, Vega-Lite shows the fields' own names."""

from atalaia.display.charts import Spec
from atalaia.display.words import Words


def with_translated_tooltips(spec: Spec, words: Words, inherited: Spec | None = None) -> Spec:
    own = spec.get("encoding", {})
    encoding = (inherited or {}) | own
    if "layer" in spec:
        layers = [with_translated_tooltips(layer, words, encoding) for layer in spec["layer"]]
        return spec | {"layer": layers}
    if "tooltip" in own:
        tips = own["tooltip"] if isinstance(own["tooltip"], list) else [own["tooltip"]]
    elif isinstance(mark := spec.get("mark"), dict) and mark.get("tooltip") is True:
        shown = {each["field"]: each for each in encoding.values() if {"field", "type"} <= {*each}}
        tips = list(map(_tip, shown.values()))
    else:
        return spec
    return spec | {"encoding": own | {"tooltip": [_titled(tip, words) for tip in tips]}}


def _tip(channel: Spec) -> Spec:
    tip = {key: channel.get(key) for key in ("field", "type", "title")}
    if tip["type"] == "temporal":
        tip |= {"timeUnit": "utcyearmonthdate", "format": "%-d %b %Y"}
    return tip


def _titled(tip: Spec, words: Words) -> Spec:
    if "field" in tip and tip.get("title") in (None, tip["field"]):
        return tip | {"title": words.heading(tip["field"])}
    return tip
