"""What vl-convert makes for a page. Run as a script, it makes them to order, for `drawing.py`.

It imports nothing of ours, so that the script starts at once.
"""

import json
import sys

import vl_convert

LIBRARY = ""  # the order for Vega's own script. Any other is a chart's definition, as JSON


def made(order: str) -> str:
    if order == LIBRARY:
        return vl_convert.javascript_bundle()  # type: ignore[call-arg]
    return vl_convert.vegalite_to_svg(order, allowed_base_urls=[])


if __name__ == "__main__":
    for line in sys.stdin.buffer:
        print(json.dumps(made(json.loads(line))), flush=True)
