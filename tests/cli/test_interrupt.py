import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

pty = pytest.importorskip("pty", reason="this test needs a Unix terminal")


def test_long_work_shows_progress_and_ctrl_c_leaves_the_old_result(feed, tmp_path):
    feed(days=1500).write_csv(tmp_path / "deaths.csv")
    (tmp_path / "scores.csv").write_text("old", "utf-8")
    command = [sys.executable, "-m", "atalaia", "backtest", "deaths.csv", "--from", "2021-01-01"]
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*command, "-o", "scores.csv"],
        cwd=tmp_path,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        start_new_session=True,
        # A test runner in the background ignores the signal, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    with open(screen, "rb", buffering=0) as output:  # noqa: PTH123
        while b"Nowcasting" not in shown:
            shown += output.read(1000)
        os.killpg(process.pid, signal.SIGINT)
        with suppress(OSError):  # how Linux says that the terminal has closed
            while more := output.read(1000):
                shown += more
    assert process.wait() == 130
    assert b"Traceback" not in shown
    assert sorted(path.name for path in tmp_path.iterdir()) == ["deaths.csv", "scores.csv"]
    assert (tmp_path / "scores.csv").read_text("utf-8") == "old"
