"""What the front ends share in running a command: its map and its report."""

from typing import Any

from atalaia.analyses.common.commands import Command, resolved
from atalaia.analyses.common.options import PLACES
from atalaia.core.errors import InputError


def geography_of(given: dict[str, Any], has_report: bool) -> Any:
    """Takes its options out of `given`. It is read first, so that a bad file costs no wait."""
    places, corrections = (given.pop(name, None) for name in PLACES)
    if places is None and corrections is not None:
        raise InputError("common.corrections_alone")
    if places is not None and not has_report:
        raise InputError("common.places_need_report")
    return places and resolved("common.geography:Geography").read(places, corrections)


def report_of(command: Command, result: Any, geography: Any) -> str:
    from atalaia.display.pages import with_opening

    draw = resolved("common.cartographer:report_map")
    drawn = geography and draw(geography, resolved(command.mapped)(result))
    return with_opening(resolved(command.page)(result), drawn or "")
