import functools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from PIL import Image

import fastpie
from fastpie import _on_files, batch
from fastpie._cli import main
from fastpie._solvers import choose

from . import reference
from .scenes import picture, zoo

SOURCE, TARGET = picture((21, 26, 3), seed=1), picture((40, 50, 3), seed=2)
MASK = zoo((21, 26))["blob"]
JOB = {"source": "in/source.png", "target": "in/target.png", "mask": "in/mask.png"}
HEADER = "source,target,mask,output,row,col,mode,falloff,monochrome\n"
CSV = HEADER + "in/café.png,in/target.png,in/mask.png,out/é.png,7,-2,mixed,4.5,true\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("in", "out"):
        os.mkdir(folder)
    for name, array in (
        ("source", SOURCE),
        ("café", SOURCE),
        ("кот", SOURCE),
        ("target", TARGET),
        ("mask", MASK),
    ):
        Image.fromarray(array).save(f"in/{name}.png")
    fastpie.seamless_clone(SOURCE, TARGET)  # So that no notice of compiling is counted below.


def assert_cloned(path, offset=(0, 0), mask=MASK, **options):
    expected = reference.clone(SOURCE, TARGET, mask, offset, **options)
    reference.assert_meets(np.array(Image.open(path)), expected)


def report_lines():
    return [json.loads(line) for line in Path("report").read_text().splitlines()]


MANIFESTS = {
    "plain": CSV.encode(),
    **{
        name: CSV.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")
    },
    "semicolons": (
        "sep=;\r\n" + CSV.replace(",", ";").replace("4.5", "4,5").replace("true", "WAHR")
    ).encode(),
    "tabs": CSV.replace(",", "\t").replace("\n", "\r").encode("utf-16"),
    "quoted comma": CSV.replace("4.5", '"4,5"').replace(",7,", ",7.0,").encode(),
    "case and padding": (HEADER.upper() + CSV[len(HEADER) :])
    .replace(",", " , ")
    .replace("mixed", "Mixed")
    .encode(),
    "title and gaps": ("Jobs, for Monday\n\n" + CSV.replace("\n", ",,\n,,,\n\n")).encode(),
    "backslashes": CSV.replace("/", "\\").encode(),
    "json": b"\n"
    + json.dumps(
        JOB
        | {
            "output": "out/é.png",
            "offset": [7, -2.0],
            "Mode": "mixed",
            "falloff": 4.5,
            "monochrome": True,
            "tol": None,
        }
    ).encode(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", MANIFESTS)
def test_manifests(form, tmp_path, monkeypatch):
    Path("jobs").write_bytes(MANIFESTS[form])
    monkeypatch.chdir("out")
    assert [result.status for result in batch.run(tmp_path / "jobs")] == ["done"]
    assert_cloned("é.png", (7, -2), mode="mixed", falloff=4.5, monochrome=True)


def test_code_page_is_told_by_the_files_or_said():
    Path("jobs").write_bytes(
        "source,target,output\nin/кот.png,in/target.png,out/я.png".encode("cp1251")
    )
    batch.run("jobs")
    Path("jobs").write_bytes(
        "source,target,output\nin/source.png,in/target.png,out/ю.png".encode("cp1251")
    )
    with pytest.warns(UserWarning, match="read as cp1252"):
        batch.run("jobs")
    batch.run("jobs", encoding="cp1251")
    assert sorted(os.listdir("out")) == ["þ.png", "ю.png", "я.png"]


def test_every_mistake_is_named_and_nothing_runs(capsys):
    Path("jobs").write_text(
        "source;target;output;row;mode;tol;moed\n"
        "in/source.png;in/target.png;out/good.png\n"
        "\n"
        "in/source.png;;out/../out/good.png;1,5;blend;-1\n"
        "out/good.png;in/target.png;out/a.gif;1.000;;;;stray\n"
    )
    assert main(["batch", "jobs", "--report", "jobs"]) == 2
    lines = capsys.readouterr().err.splitlines()
    expected = [
        "row 5, column 8: 'stray' has no heading",
        "column 'moed': unknown column; did you mean 'mode'",
        "row 4, column 'row': expected a whole number",
        "row 4, column 'mode': it must be one of",
        "row 4, column 'tol': expected a number above 0",
        "row 4, column 'target': it is missing",
        "row 5, column 'row': '1.000' may be",
        "is also the source of row 5",
        "row 4, column 'output'",
        "row 5, column 'output'",
        "report 'jobs' is also the manifest",
    ]
    assert len(lines) == len(expected) and all(map(str.__contains__, lines, expected))
    assert not os.listdir("out")


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        ([JOB | {"output": "a.png"}] * 2, "row 2, column 'output'.*also the output of row 1"),
        ([JOB | {"output": "in/target.png"}], "also the target of row 1"),
        ([JOB | {"output": "a.png", "row": 1, "center": (1, 2)}], "already placed"),
        ([JOB | {"output": "a.png", "center_row": 1}], "center_col.*missing"),
        ([JOB | {"output": "a.png", "polygon": "0,0 0,5 5,0"}], "not both"),
        ([JOB | {"output": 5, "quality": 101}], "expected a path.*\n.*quality"),
        (["a.png"], "row 1: expected names and values"),
        (JOB, "list of dicts"),
        ("nothing.csv", "nothing.csv.*No such file"),
        (fastpie.__file__, "no header"),
    ],
)
def test_bad_jobs(jobs, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        batch.run(jobs)


def test_a_failed_job_is_listed_and_the_others_run(capsys):
    jobs = [
        JOB | {"output": "out/1.png", "center_row": 17, "center_col": 25},
        JOB | {"output": "out/2.png", "source": "jobs"},
        JOB | {"output": "out/3.png", "mask": None, "polygon": "-1,-1 -1,99 9,99 9,-1"},
        JOB | {"output": "out/4.png", "row": 99},
        JOB | {"output": "no/5.png"},
    ]
    Path("jobs").write_text("\n".join(map(json.dumps, jobs)))
    assert main(["batch", "jobs", "--report", "report"]) == 1
    failure, warning, _, summary = capsys.readouterr().err.splitlines()
    assert "row 2: cannot read" in failure and "warning: row 4" in warning
    assert summary == "fastpie: 3 done, 2 failed, 0 skipped"
    assert_cloned("out/1.png", (7, 12))
    assert_cloned("out/3.png", mask=np.indices(MASK.shape)[0] < 10)
    lines = sorted(report_lines(), key=lambda line: line["row"])
    assert [line["status"] for line in lines] == ["done", "failed", "done", "done", "failed"]
    assert lines[0] | {"seconds": 0} == {
        "version": 1,
        "row": 1,
        "output": os.path.abspath("out/1.png"),
        "status": "done",
        "error": None,
        "warnings": [],
        "seconds": 0,
    }


def test_each_mask_is_prepared_once(monkeypatch):
    calls = []
    for module, name in ((choose, "set_up"), (_on_files, "read_image")):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *a, real=real, **k: calls.append(1) or real(*a, **k)
        )
    for index in range(9):
        Image.fromarray(MASK).save(f"in/{index}.png")
    jobs = [
        JOB | {"output": f"out/{n}.png", "mask": f"in/{n % 9}.png", "row": 5, "col": 1 + n % 20}
        for n in range(54)
    ]
    results = batch.run(jobs, workers=3)
    assert [(each.row, each.status) for each in results] == [(n + 1, "done") for n in range(54)]
    assert len(calls) == 2 * 9
    assert_cloned("out/33.png", (5, 14))


# Enough that a run on two threads is far from its end when the first few outputs appear.
SLOW_JOBS = 24


def slow_jobs(folder):
    os.makedirs(folder, exist_ok=True)
    Image.fromarray(picture((500, 600, 3))).save("in/large.png")
    rows = "".join(
        f"in/source.png,in/large.png,in/mask.png,{folder}/{n}.png,{n}\n" for n in range(SLOW_JOBS)
    )
    Path(f"{folder}.csv").write_text("source,target,mask,output,row\n" + rows)
    return f"{folder}.csv"


def outputs(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.png")}


@pytest.fixture(scope="module")
def undisturbed():
    """Gives the outputs of the slow jobs when nothing interrupts them. They run only once."""

    @functools.cache
    def run():
        batch.run(slow_jobs("whole"))
        return outputs("whole")

    return run


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def command(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)


@pytest.mark.skipif(os.name != "posix", reason="needs signals and a terminal")
@pytest.mark.parametrize("sent", ["SIGINT", "SIGKILL"])
def test_resume_does_only_what_is_missing(sent, undisturbed):
    terminal, stderr = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(stderr, (24, 80))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # A child inherits SIG_IGN.
    arguments = slow_jobs("out"), "--report", "report", "--workers", 2
    process = command("fastpie", "batch", *arguments, stderr=stderr)
    signal.signal(signal.SIGINT, handler)
    wait_until(lambda: len(list(Path("out").glob("*.png"))) >= 5)
    process.send_signal(getattr(signal, sent))
    assert process.wait(60) == (130 if sent == "SIGINT" else -9)
    assert b"/%d" % SLOW_JOBS in os.read(terminal, 4096)
    os.close(terminal), os.close(stderr)
    before = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.png")}
    assert 0 < len(report_lines()) <= len(before) < SLOW_JOBS

    results = batch.run("out.csv", resume=True)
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


def test_cluster_that_loses_a_worker(undisturbed):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes = [command("dask", "scheduler", "--port", port, *local)]
    processes += [
        command("dask", "worker", address, "--nthreads", 1, "--no-nanny", *local, cwd="in")
        for _ in range(2)
    ]
    try:
        with Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            processes.append(command("fastpie", "batch", slow_jobs("out"), "--scheduler", address))
            wait_until(lambda: len(list(Path("out").glob("*.png"))) >= 5)
            processes[1].kill()
            assert len(outputs("out")) < SLOW_JOBS
            assert processes[-1].wait(240) == 0
            assert outputs("out") == undisturbed() and len(os.listdir("out")) == SLOW_JOBS

            jobs = [JOB | {"output": "a.png"}, JOB | {"output": "b.png", "mask": "none.png"}]
            assert [each.status for each in batch.run(jobs, client=client)] == ["done", "failed"]
            assert_cloned("a.png")
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_cluster_without_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(fastpie.InputError, match=r"pip install.*\[cluster\]"):
        batch.run([], scheduler="tcp://127.0.0.1:1")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, names are always Unicode")
def test_a_name_that_the_locale_cannot_spell_is_a_mistake_in_the_manifest():
    Path("jobs.csv").write_text(CSV, encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "fastpie", "batch", "jobs.csv"]
    process = subprocess.run(command, env=ascii_only, capture_output=True, text=True)
    assert process.returncode == 2 and "row 2, column 'source'" in process.stderr
