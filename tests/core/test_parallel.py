"""Against a real Dask scheduler and two worker processes on the loopback address."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import polars as pl
import pytest
from distributed import Client, get_task_stream
from polars.testing import assert_frame_equal

import atalaia
from atalaia.analyses.detect import alarms as detection
from atalaia.core import parallel

SPAN = {"start": "2024-06-01", "end": "2024-10-01", "max_delay": 10, "table": "predictions"}


def places(count):
    """Simulated weekly counts. The first place has only zeros, and the last only its last weeks."""
    place, week = np.indices((count, 240)).reshape(2, -1)
    cases = np.random.default_rng(0).poisson(np.minimum(place, 12))
    days = np.datetime64("2020-01-06") + 7 * week
    table = pl.DataFrame({"date": days, "place": place, "count": cases})
    return table.filter((place < count - 1) | (week > 236))


@pytest.fixture
def cluster(tmp_path):
    listing, processes = tmp_path / "scheduler.json", []
    common = [
        "--scheduler-file",
        listing,
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
    try:
        for role in (["scheduler", "--port", "0"], worker, worker):
            command = [sys.executable, "-m", "dask", *role, *common]
            processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        with Client(scheduler_file=str(listing), set_as_default=False, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_even_if_a_worker_is_killed(cluster, feed):
    client = cluster
    pids, killed = client.run(os.getpid), []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while not killed and time.monotonic() < deadline:
            for worker, tasks in client.processing().items():
                if not killed and any("replay" in task for task in tasks):
                    # By its own id: on Windows, what we started may be only its launcher.
                    os.kill(pids[worker], getattr(signal, "SIGKILL", signal.SIGTERM))
                    killed.append(worker)
            time.sleep(0.02)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    remote = atalaia.backtest(feed(), scheduler=client.scheduler.address, **SPAN)
    killer.join()
    assert len(killed) == 1
    assert_frame_equal(remote, atalaia.backtest(feed(), **SPAN), check_exact=True)
    table = places(600)
    remote, local = (
        atalaia.detect(table, by="place", start="2024-06-01", scheduler=where)
        for where in (client.scheduler.address, None)
    )
    assert_frame_equal(remote, local, check_exact=True)
    scan = {"by": "town", "places": atalaia.example("towns"), "method": "permutation"}
    remote, local = (
        atalaia.clusters(atalaia.example("town_cases"), scheduler=where, **scan)
        for where in (client.scheduler.address, None)
    )
    assert_frame_equal(remote, local, check_exact=True)


def test_several_processes_give_what_one_gives(feed, monkeypatch):
    results = []
    for seconds in (0, 1e9):
        monkeypatch.setattr(parallel, "_WORTH_PROCESSES", seconds)
        results.append(atalaia.backtest(feed(), every=3, **SPAN))
    assert_frame_equal(*results, check_exact=True)


@pytest.mark.parametrize("method", ["auto", "farrington", "control-chart", "glr", "ears-c2"])
def test_blocks_of_series_give_what_all_together_give(method, monkeypatch):
    options = {"by": "place", "start": "2024-06-01", "method": method}
    tables = ("alarms", "diagnostics")
    whole = [atalaia.detect(places(7), table=table, **options) for table in tables]
    monkeypatch.setattr(detection, "SERIES_IN_A_BLOCK", 1)
    for table, wanted in zip(tables, whole, strict=True):
        # Of a block in which nothing could be fitted, the diagnostics are blank.
        kept = 6 if table == "diagnostics" else wanted.height
        apart = atalaia.detect(places(7), table=table, **options)
        assert_frame_equal(apart.head(kept), wanted.head(kept), rel_tol=2e-3, abs_tol=2e-3)


def test_rates_and_evaluations_go_to_the_cluster_and_come_back_the_same(cluster, monkeypatch):
    table = places(6).filter(pl.col("place").is_between(3, 5)).with_columns(population=1000)
    rates = {"method": "beta-glr", "population": "population", "ar": [1], "alpha": 0.05}
    calls = [rates, rates | {"table": "coefficients", "start": "2023-01-02"}]
    calls.append({"method": "ears-c1", "table": "evaluation"})
    local = [atalaia.detect(table, by="place", **each) for each in calls]
    monkeypatch.setattr(detection, "_SLOW_SERIES_IN_A_BLOCK", 1)
    for keywords, wanted in zip(calls, local, strict=True):
        with get_task_stream(cluster) as ran:
            sent = atalaia.detect(
                table, by="place", scheduler=cluster.scheduler.address, **keywords
            )
        assert len(ran.data) > 1
        assert_frame_equal(sent, wanted)
