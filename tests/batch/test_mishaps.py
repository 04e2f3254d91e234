"""Batches that are interrupted, killed, short of disk, or not alone."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fastpie
from fastpie import batch
from fastpie._cli import main
from fastpie.batch import _pools

from .common import (
    JOB,
    SLOW_JOBS,
    command,
    jobs,
    outputs,
    report_lines,
    slow_jobs,
    statuses,
    wait_until,
    write_manifest,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals, limits and a terminal")


@posix
@pytest.mark.parametrize("sent", ["SIGINT", "SIGKILL"])
def test_resume_does_only_what_is_missing(sent, undisturbed, ctrl_c):
    terminal, stderr = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(stderr, (24, 80))
    arguments = slow_jobs("out"), "--report", "report", "--workers", 2
    process = command("fastpie", "batch", *arguments, stderr=stderr)
    wait_until(lambda: len(list(Path("out").glob("*.png"))) >= 5)
    process.send_signal(getattr(signal, sent))
    assert process.wait(60) == (130 if sent == "SIGINT" else -9)
    assert b"/%d" % SLOW_JOBS in os.read(terminal, 4096)
    os.close(terminal), os.close(stderr)
    before = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.png")}
    assert 0 < len(report_lines()) <= len(before) < SLOW_JOBS
    assert sent == "SIGKILL" or len(report_lines()) == len(before)

    results = batch.run("out.csv", resume=True, report="report")
    assert len(report_lines()) == SLOW_JOBS
    assert sum(result.status == "skipped" for result in results) == len(before)
    assert before == {path: path.stat().st_mtime_ns for path in before}
    assert outputs("out") == undisturbed() and len(os.listdir("out")) == SLOW_JOBS


def test_killed_in_the_middle_of_a_write():
    program = "import os, fastpie; os.fsync = lambda _: os._exit(9); "
    program += f"fastpie.batch.run([{JOB | {'output': 'out/a.png'}}])"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 9
    assert [name.endswith(".tmp") for name in os.listdir("out")] == [True]
    batch.run([JOB | {"output": "out/a.png"}], resume=True)
    assert os.listdir("out") == ["a.png"]


def test_after_ctrl_c_every_job_that_ends_has_its_line(ctrl_c, monkeypatch, capsys):
    stopped, run_job, stop = threading.Event(), _pools.run_job, _pools.Threads.stop
    begun = threading.Barrier(2, ctrl_c)

    def outlasting(job, *rest):
        if job.output.name != "0.png":
            begun.wait(20), stopped.wait(20)
        return run_job(job, *rest)

    monkeypatch.setattr(_pools, "run_job", outlasting)
    monkeypatch.setattr(_pools.Threads, "stop", lambda pool: stop(pool) or stopped.set())
    rows = jobs(9)
    rows[0]["source"] = "none.png"
    assert main(["batch", write_manifest(rows), "--report", "report", "--workers", "2"]) == 130
    assert [line["status"] for line in report_lines()] == ["failed", "done", "done"]
    assert sorted(os.listdir("out")) == ["1.png", "2.png"]
    told = capsys.readouterr().err
    assert "row 1: cannot read" in told and "2 done, 1 failed" in told


def test_a_second_ctrl_c_does_not_wait(ctrl_c, monkeypatch):
    released, ended = threading.Event(), []

    def stuck(*_):
        ctrl_c()
        ended.append(released.wait(20))

    monkeypatch.setattr(_pools, "run_job", stuck)
    monkeypatch.setattr("fastpie.batch._progress.Progress.say", lambda *_: ctrl_c())
    with pytest.raises(KeyboardInterrupt):
        batch.run(jobs(1))
    assert not ended
    released.set()


def test_old_outputs_are_not_taken_for_those_of_an_interrupted_run(ctrl_c):
    batch.run(jobs(8))
    changed, done = jobs(8, col=9), []
    with pytest.raises(KeyboardInterrupt):
        batch.run(
            changed,
            report="report",
            workers=1,
            on_result=lambda result: done.append(result) or len(done) > 1 or ctrl_c(),
        )
    left = 8 - len(done)
    assert left and [line["status"] for line in report_lines()][len(done) :] == ["pending"] * left
    results = batch.run(changed, report="report", resume=True)
    assert statuses(results) == ["skipped"] * len(done) + ["done"] * left


@posix
def test_a_report_that_fills_the_disk_is_a_failure(capsys):
    """The last line is the one that does not fit, and a write takes a part of it in silence."""
    resource = pytest.importorskip("resource")
    call = ["batch", write_manifest(jobs(2)), "--report", "report", "--resume"]
    main(call[:2]), main(call)
    size, limits = os.path.getsize("report"), resource.getrlimit(resource.RLIMIT_FSIZE)
    os.remove("report")
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - 50, limits[1]))
    try:
        assert main(call) == 1
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write the report" in capsys.readouterr().err and len(report_lines()) == 1


def test_a_second_run_cannot_have_the_report():
    def second_run(_):
        for resume in (False, True):
            with pytest.raises(fastpie.FastpieError, match="another batch is running"):
                batch.run(jobs(2), report="report", resume=resume)

    batch.run(jobs(2), report="report", on_result=second_run)
    assert [line["status"] for line in report_lines()] == ["done", "done"]


@posix
def test_a_second_run_leaves_the_first_one_s_draft(monkeypatch):
    batch.run(jobs(1))
    fsync, seen = os.fsync, []

    def second_run(descriptor):
        seen.extend(statuses(batch.run(jobs(1), resume=True)))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", second_run)
    assert statuses(batch.run(jobs(1))) == ["done"] and seen == ["skipped"]


@posix
def test_a_report_may_be_a_pipe():
    reading, writing = os.pipe()
    batch.run(jobs(2), report=f"/dev/fd/{writing}", resume=True)
    os.close(writing)
    with open(reading) as pipe:
        assert pipe.read().count('"status": "done"') == 2
