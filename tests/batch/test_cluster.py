"""Batches on a Dask cluster that the tests start on this machine."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client

import fastpie
from fastpie import batch
from fastpie._cli import main
from fastpie.batch import _cluster

from .common import (
    JOB,
    SLOW_JOBS,
    assert_cloned,
    command,
    jobs,
    outputs,
    report_lines,
    slow_jobs,
    statuses,
    wait_until,
    write_manifest,
)


@pytest.fixture
def cluster():
    """A client, and the processes of its scheduler and two workers."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = [command("dask", "scheduler", "--port", port, *local)]
    processes += [
        command("dask", "worker", address, "--nthreads", 1, "--no-nanny", *local, cwd="in")
        for _ in range(2)
    ]
    try:
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_s_mishaps(cluster, undisturbed, ctrl_c, monkeypatch):
    """One after another, because a cluster takes seconds to start."""
    client, processes = cluster
    scheduler, worker, _ = processes

    # A worker dies.
    def kill_once(_):
        if len(outputs("lost")) >= 5 and worker.poll() is None:
            worker.kill(), worker.wait()

    results = batch.run(slow_jobs("lost"), client=client, on_result=kill_once)
    assert worker.poll() is not None and statuses(results) == ["done"] * SLOW_JOBS
    assert outputs("lost") == undisturbed() and len(os.listdir("lost")) == SLOW_JOBS

    # A job fails.
    rows = [JOB | {"output": "a.png"}, JOB | {"output": "b.png", "mask": "none.png"}]
    address = client.scheduler.address
    assert main(["batch", write_manifest(rows), "--scheduler", address, "--report", "report"]) == 1
    assert [line["status"] for line in report_lines()] == ["done", "failed"]
    assert_cloned("a.png")

    # Ctrl-C is pressed.
    rows, ended = jobs(300), []
    with pytest.raises(KeyboardInterrupt):
        batch.run(
            rows,
            client=client,
            report="report",
            on_result=lambda result: ended.append(result) or len(ended) > 1 or ctrl_c(),
        )
    assert len(report_lines()) == len(outputs("out")) == len(ended) < len(rows)

    # The scheduler falls silent, as it does when its machine loses power.
    if os.name == "posix":
        monkeypatch.setattr(_cluster, "_SECONDS_OF_SILENCE", 0.1)
        scheduler.send_signal(signal.SIGSTOP)
        with pytest.raises(fastpie.FastpieError, match="lost the scheduler"):
            batch.run([JOB | {"output": "c.png"}], client=client)
        scheduler.send_signal(signal.SIGCONT)

    # The scheduler dies.
    client.close()
    call = write_manifest(rows), "--resume", "--report", "report", "--scheduler", address
    processes.append(process := command("fastpie", "batch", *call, stderr=subprocess.PIPE))
    wait_until(lambda: Path("report").read_text().count('"done"') > len(ended))
    scheduler.kill()
    (line,) = process.communicate(timeout=20)[1].decode().splitlines()
    assert process.returncode == 1 and f"lost the scheduler at {address}" in line
    assert {line["status"] for line in report_lines()} == {"skipped", "done"}
    results = batch.run(rows, resume=True, report="report", dry_run=True)
    assert statuses(results).count("skipped") >= len(report_lines())


def test_cluster_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(fastpie.InputError, match=r"pip install.*\[cluster\]"):
        batch.run([], scheduler="tcp://127.0.0.1:1")
