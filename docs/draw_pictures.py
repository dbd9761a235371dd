"""Redraws the manual's pictures: python docs/draw_pictures.py

Each is cut from the page that a command in the manual writes. It needs Chromium, the `dev`
extra, and `pip install pillow`.
"""

import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).parent
# The first and last figure to show of each `--report NAME.html`. A model comes before its index.
FIGURES = {
    "nowcast": (0, 0),
    "forecast": (0, 0),
    "delays": (0, 0),
    "backtest": (3, 3),
    "excess": (0, 1),
    "attribute": (0, 1),
    "detect": (0, 1),
    "season": (0, 0),
    "growth": (0, 1),
    "clusters": (0, 0),
    "heat-model": (0, 0),
    "heat-index": (0, 0),
    "completeness": (0, 0),
    "projection": (0, 0),
}
WIDTH, MARGIN = 860, 8  # pixels
COLOURS = 128


def run(command: str, folder: Path) -> None:
    words = [sys.executable, "-m", *shlex.split(command)]
    subprocess.run(words, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def draw(page: Page, source: Path, name: str, first: int | None, last: int) -> None:
    """With no `first` figure, the picture is the top of the page, over its last map of clusters."""
    page.goto(source.as_uri())
    page.wait_for_function("() => !document.querySelector('[data-spec]:not(.redrawn)')")
    boxes = [figure.bounding_box() for figure in page.locator("figure").all()]
    top = 0 if first is None else boxes[first]["y"] - MARGIN
    bottom = boxes[last]["y"] + boxes[last]["height"] + MARGIN
    clip = {"x": 0, "y": top, "width": WIDTH, "height": bottom - top}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    if first is None:
        shapes = page.locator(".map:has(.cluster)").last
        shapes.scroll_into_view_if_needed()
        below = Image.open(io.BytesIO(shapes.screenshot()))
        picture = ImageOps.expand(picture, (0, 0, 0, below.height + MARGIN), "white")
        picture.paste(below, ((WIDTH - below.width) // 2, picture.height - below.height))
    save(picture, name)


def draw_app(page: Page, folder: Path) -> None:
    command = [sys.executable, "-m", "atalaia", "serve", "app", "--port=0", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, encoding="utf-8") as app:
        try:
            page.goto(app.stdout.readline())
            page.set_input_files("input[type=file]", folder / "deaths.csv")
            page.wait_for_selector(".chart.redrawn")
            page.check("[action$=project] [name=by]")
            box = page.locator("button.main").bounding_box()
            bottom = box["y"] + box["height"] + page.evaluate("scrollY") + MARGIN
            clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom}
            save(Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))), "app")
        finally:
            app.terminate()


def save(picture: Image.Image, name: str) -> None:
    small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def main() -> None:
    manual = "\n".join(path.read_text(encoding="utf-8") for path in DOCS.glob("*.md"))
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        # Text with grey edges, not coloured ones, makes smaller files.
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        run("atalaia examples", folder)
        for name, (first, last) in FIGURES.items():
            (command,) = re.findall(rf"(?m)^atalaia .* --report {name}\.html$", manual)
            run(command, folder)
            draw(page, folder / f"{name}.html", name, first, last)
        draw_app(page, folder)
        run("atalaia demo demo", folder)
        draw(page, next(folder.glob("demo/bulletins/*/index.html")), "bulletin", None, 0)


if __name__ == "__main__":
    main()
