"""Time and peak memory of a whole `atalaia` process. Needs Linux or macOS."""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path

# An installed copy has its bytecode. A checkout may not be allowed to write any.
compileall.compile_dir(Path(__file__).parents[1] / "src", quiet=1)


def measure(*arguments: object, source: Path | None = None) -> tuple[float, float]:
    """Seconds, and GB. `source` is the `src` folder of a checkout, to run in place of this."""
    variables = None
    if source is not None:
        compileall.compile_dir(source, quiet=1)
        variables = os.environ | {"PYTHONPATH": str(source.absolute())}
    started = time.perf_counter()
    command = [sys.executable, "-m", "atalaia", *map(str, arguments)]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=variables
    )
    notes = process.stderr.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status and os.waitstatus_to_exitcode(status) == 1 and "was not read" in notes:
        print(notes)  # the bulletin was made, without the files that it names
    elif status:
        raise SystemExit(notes)
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )


def report(what: str, measured: float, target: float, unit: str) -> None:
    print(
        f"{what}: {measured:.3g} {unit}; target {target:g}: "
        f"{'met' if measured <= target else 'MISSED'}"
    )
