"""What maps of 5,570 simulated places add to a bulletin: python benchmarks/large_map.py

Needs Playwright and Chromium.
"""

import tempfile
from pathlib import Path

import numpy as np
from detect_speed import as_table
from large_bulletin import seconds_to_open
from timing import measure, report

from atalaia.simulate.seasons import simulate_seasons
from atalaia.simulate.towns import boundaries, geojson

PLACES = 5570
SETTINGS = """version = 1
[input]
by = ["place"]
[bulletin]
events = "cases"
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, sizes = Path(scratch), []
        (folder / "inbox").mkdir()
        counts = simulate_seasons("ordinary", PLACES, 6, np.random.default_rng(0)).counts[:, :285]
        as_table(counts // 10).write_parquet(folder / "inbox" / "cases.parquet")
        # 600 vertices each, on borders as ragged as rivers make them.
        rings = boundaries(PLACES, 75, 0.35, 100)
        rings = (rings + 0.02 * np.sin(90 * rings[..., ::-1])).round(5)
        names = [{"id": 110000 + n, "name": f"São Simulado do Norte {n}"} for n in range(PLACES)]
        (folder / "places.json").write_text(geojson(rings, names), encoding="utf-8")
        for name, more in (("without", ""), ("with", '[places]\nfile = "places.json"')):
            (folder / "atalaia.toml").write_text(SETTINGS + more, "utf-8")
            seconds, memory = measure("run", folder)
            page = next(folder.glob("bulletins/*/index.html"))
            shown, loaded = seconds_to_open(page)
            sizes.append(page.stat().st_size / 1e6)
            print(f"{name} maps: run {seconds:.0f} s, {memory:.1f} GB; loads in {loaded:.1f} s")
        report("Added by the maps", sizes[1] - sizes[0], 3, "MB")
        report("The first screen", shown, 1, "s")
