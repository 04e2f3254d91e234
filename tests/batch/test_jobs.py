"""What jobs make, and what is said of them."""

import math
import os
import threading
import time
import weakref
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import fastpie
from fastpie import _on_files, batch
from fastpie._cli import main
from fastpie._spans import choose
from fastpie.batch import _memory, _pools, _progress, _work

from .. import reference
from .common import (
    JOB,
    MASK,
    SOURCE,
    TARGET,
    assert_cloned,
    jobs,
    read,
    report_lines,
    statuses,
    write_manifest,
)


def spy(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.append(a) or real(*a, **k))
    return calls


def test_a_failed_job_is_listed_and_the_others_run(capsys):
    rows = [
        JOB | {"output": "out/1.png", "center_row": 17, "center_col": 25},
        JOB | {"output": "out/2.png", "source": "jobs"},
        JOB | {"output": "out/3.png", "mask": None, "polygon": "-1,-1 -1,99 9,99 9,-1"},
        JOB | {"output": "out/4.png", "row": 99},
        JOB | {"output": "no/5.png"},
    ]
    assert main(["batch", write_manifest(rows), "--report", "report"]) == 1
    *told, summary = capsys.readouterr().err.splitlines()
    failure, _, warning = sorted(told)
    assert "row 2: cannot read" in failure and "warning: row 4" in warning
    assert summary == "fastpie: 3 done, 2 failed, 0 skipped"
    assert_cloned("out/1.png", (7, 12))
    assert_cloned("out/3.png", mask=np.indices(MASK.shape)[0] < 10)
    lines = report_lines()
    assert [line["status"] for line in lines] == ["done", "failed", "done", "done", "failed"]
    assert lines[0] | {"seconds": 0, "record": None} == {
        "version": 2,
        "row": 1,
        "output": os.path.abspath("out/1.png"),
        "status": "done",
        "error": None,
        "warnings": [],
        "seconds": 0,
        "step": 1,
        "relative_output": os.path.join("out", "1.png"),
        "record": None,
    }


def test_each_mask_is_prepared_once_and_then_let_go(monkeypatch):
    set_ups, masks = spy(monkeypatch, choose, "set_up"), weakref.WeakSet()
    most, run_job = [], _pools.run_job
    monkeypatch.setattr(
        _pools, "run_job", lambda *a: masks.add(a[-1]) or most.append(len(masks)) or run_job(*a)
    )
    for index in range(9):
        Image.fromarray(MASK).save(f"in/{index}.png")
    rows = [
        JOB | {"output": f"out/{n}.png", "mask": f"in/{n % 9}.png", "row": 5, "col": 1 + n % 20}
        for n in range(54)
    ]
    reads = spy(monkeypatch, _on_files.masks, "read_picture")
    results = batch.run([row | {"solver": "sor"} for row in rows], workers=3)
    assert [(each.row, each.status) for each in results] == [(n + 1, "done") for n in range(54)]
    assert len(reads) == len(set_ups) == 9 and max(most) <= 3
    assert_cloned("out/33.png", (5, 14))


@pytest.mark.filterwarnings("error")
def test_edits_and_their_columns():
    Path("jobs").write_text(
        "edit;target;output;mask;invert mask;gains;edges;strength;scale;mode\n"
        "fill;in/source.png;0.png;in/mask.png;yes;;;;;normal\n"
        "Recolor;in/source.png;1.png;in/mask.png;no;2 1 -0,5\n"
        "recolor;in/source.png;2.png;in/mask.png;no;2,1,-0.5\n"
        "recolor;in/source.png;3.png;in/mask.png;no;1,5\n"
        "decolorize;in/source.png;4.png;in/mask.png\n"
        "flatten;in/source.png;5.png;in/mask.png;;;in/mask.png\n"
        "relight;in/source.png;6.png;in/mask.png;;;;0,5;1\n"
        "tile;in/source.png;7.png;;no\n"
    )
    expected = [
        fastpie.solve_poisson(SOURCE, ~MASK),
        *(fastpie.color_change(SOURCE, MASK, gains) for gains in ((2, 1, -0.5), (2, 1, -0.5), 1.5)),
        fastpie.decolorize(SOURCE, MASK),
        fastpie.flatten_texture(SOURCE, MASK, edges=MASK),
        fastpie.illumination_change(SOURCE, MASK, strength=0.5, scale=1),
        fastpie.seamless_tile(SOURCE),
    ]
    assert statuses(batch.run("jobs")) == ["done"] * len(expected)
    for number, picture in enumerate(expected):
        assert np.array_equal(read(f"{number}.png"), picture), number


def test_an_inverted_mask_is_not_taken_for_the_plain_one():
    first, second = jobs(2, row=5, col=5)
    batch.run([first, second | {"invert_mask": True}], workers=1)
    assert_cloned("out/0.png", (5, 5))
    assert_cloned("out/1.png", (5, 5), ~MASK)


def test_an_edit_s_warning_belongs_to_its_row(recwarn):
    row = {"edit": "fill", "target": "in/target.png", "output": "a.png"}
    (result,) = batch.run([row | {"polygon": "-9,0 -9,5 -5,0"}])
    assert ["selects no pixel" in text for text in result.warnings] == [True] and not recwarn.list


def test_patches_on_one_picture_are_applied_in_order_with_one_decode_and_encode(monkeypatch):
    reads, writes = (
        spy(monkeypatch, _on_files.pictures, "read_picture"),
        spy(monkeypatch, _work, "write_picture"),
    )
    patch = JOB | {"output": "a.png"}
    rows = [
        patch | {"offset": (3, 4)},
        JOB | {"output": "other.png"},
        patch | {"offset": (8, 9), "mode": "mixed", "output": "out/../a.png"},
        patch | {"row": 99},
    ]
    results = batch.run(rows)
    assert [(each.row, len(each.warnings)) for each in results] == [(1, 0), (2, 0), (3, 0), (4, 1)]
    assert [Path(call[0]).name for call in reads].count("target.png") == len(writes) == 2
    batch.run([rows[0] | {"output": "first.png"}])
    assert_cloned("first.png", (3, 4))
    expected = reference.clone(SOURCE, read("first.png"), MASK, (8, 9), mode="mixed")
    reference.assert_meets(read("a.png"), expected)


def test_a_picture_with_a_failed_patch_is_not_written():
    patch = JOB | {"output": "out/a.png"}
    with pytest.warns(UserWarning, match="again, in row 3"):
        results = batch.run([patch, patch | {"source": "none.png"}, patch])
    assert statuses(results) == ["failed"] * 3 and not os.listdir("out")
    assert "none.png" in results[1].error and results[0].error.startswith("row 2 has the same")


def test_make_folders():
    rows = [JOB | {"output": "a/b/c.png"}, JOB | {"output": "in/mask.png/d/e.png"}]
    results = batch.run(rows, make_folders=True, report="logs/report")
    assert_cloned("a/b/c.png")
    assert "cannot make the folder" in results[1].error and len(report_lines("logs/report")) == 2


def tree():
    return {path: path.stat().st_mtime_ns for path in Path().rglob("*")}


@pytest.mark.parametrize("make_folders", [False, True])
def test_a_dry_run_foresees_the_real_one_and_writes_nothing(make_folders, monkeypatch):
    np.save("in/bands.npy", np.zeros((40, 50, 5), np.uint8))
    np.save("in/complex.npy", np.zeros((40, 50), complex))
    edit = {"source": None, "row": None, "target": "in/source.png"}
    changes = {
        "": {"output": "new/a.png"} if make_folders else {},
        "No such file": {"source": "none.png"},
        "not a PNG": {"target": __file__},
        "limit": {"max_pixels": 1000},
        "(40, 50)": edit | {"edit": "fill", "mask": "in/target.png"},
        "edges": edit | {"edit": "flatten", "edges": "in/target.png"},
        "gains": edit | {"edit": "recolor", "gains": [1, 2]},
        "5 bands": {
            "target": "in/bands.npy",
            "output": "new/bands.png" if make_folders else "b.png",
        },
        "channels": {"source": "in/bands.npy", "mask": None},
        "complex": {"source": "in/complex.npy"},
        "folder": {"output": "in/mask.png/a.png"},
    } | ({} if make_folders else {"no folder": {"output": "new/a.png"}})
    rows = [row | change for row, change in zip(jobs(99), changes.values(), strict=False)]
    before = tree()
    with monkeypatch.context() as patch:
        patch.setattr("PIL.ImageFile.ImageFile.load", None)
        dry = batch.run(rows, dry_run=True, make_folders=make_folders, report="report")
    assert tree() == before
    real = batch.run(rows, make_folders=make_folders)
    for cause, foreseen, result in zip(changes, dry, real, strict=True):
        assert (foreseen.status, result.status) == (("failed",) * 2 if cause else ("ready", "done"))
        assert cause in (foreseen.error or "") and cause in (result.error or "")


def test_a_dry_run_does_not_take_a_fourth_band_for_alpha():
    bands = np.dstack([SOURCE, SOURCE[..., 0]])
    tifffile.imwrite("in/bands.tif", bands, photometric="minisblack", planarconfig="contig")
    row = {"edit": "recolor", "target": "in/bands.tif", "mask": "in/mask.png", "output": "a.tif"}
    rows = [row | {"gains": "1 2 1 2"}]
    assert statuses(batch.run(rows, dry_run=True) + batch.run(rows)) == ["ready", "done"]


def test_dry_run_as_a_command(capsys):
    manifest = write_manifest([*jobs(1), JOB | {"output": "a.png", "row": 99}])
    assert main(["batch", manifest, "--dry-run"]) == 0
    warning, summary = capsys.readouterr().err.splitlines()
    assert "row 2" in warning and summary == "fastpie: 2 ready, 0 failed, 0 skipped"
    assert main(["batch", manifest, "--dry-run", "--report", "no/report"]) == 1


def test_failures_and_progress_are_told_while_jobs_run(capsys, monkeypatch):
    told, run_job = [], _pools.run_job

    def waiting_to_be_told(job, *rest):
        deadline = time.monotonic() + 10
        while job.output.name == "1.png" and time.monotonic() < deadline:
            told.append(capsys.readouterr().err)
            if "1 of 2 rows, 1 failed, about" in "".join(told):
                break
            time.sleep(0.01)
        return run_job(job, *rest)

    monkeypatch.setattr(_pools, "run_job", waiting_to_be_told)
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_LINES", 0)
    first, second = jobs(2)
    main(["batch", write_manifest([first | {"source": "none.png"}, second]), "--workers", "1"])
    assert "error: row 1: cannot read" in "".join(told) and "1 of 2 rows" in "".join(told)


def test_one_failure_in_every_row_is_a_few_lines(capsys):
    os.rmdir("out")
    assert main(["batch", write_manifest(jobs(40)), "--workers", "1"]) == 1
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 7 and "35 more" in lines[5] and "no folder" in lines[5]


@pytest.mark.parametrize(("room", "at_once"), [(0.1, 1), (3, 2), (math.inf, 4)])
def test_memory_limits_the_jobs_at_a_time(room, at_once, monkeypatch):
    # Four copies of each image, and 50 bytes for each pixel that may be solved.
    need = 4 * (SOURCE.nbytes + TARGET.nbytes) + 50 * MASK.size
    monkeypatch.setattr(_pools, "free_memory", lambda: room * need)
    together, running, seen, run_job = threading.Barrier(at_once), set(), [], _pools.run_job

    def counted(job, chores, threads, masks):
        running.add(job.output)
        together.wait(20)
        outcome = run_job(job, chores, threads, masks)
        seen.append((len(running), threads))
        running.remove(job.output)
        return outcome

    monkeypatch.setattr(_pools, "run_job", counted)
    assert statuses(batch.run(jobs(8), workers=4)) == ["done"] * 8
    assert max(seen) == (at_once, 4 if at_once == 1 else 1)


@pytest.mark.parametrize(
    ("system", "free"),
    [
        ({}, 8192),
        (
            {
                "proc/self/cgroup": "0::/queue/job",
                "sys/fs/cgroup/queue/job/memory.max": "max",
                "sys/fs/cgroup/queue/memory.max": "5000",
                "sys/fs/cgroup/queue/memory.current": "3000",
                "sys/fs/cgroup/queue/memory.stat": "anon 1\ninactive_file 500",
            },
            2500,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu:/\n4:memory:/docker/unseen",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "1000",
                "sys/fs/cgroup/memory/memory.stat": "inactive_file 1\ntotal_inactive_file 20",
            },
            4020,
        ),
        (
            {"proc/self/limits": "Max address space  4096 9", "proc/self/status": "VmSize: 1 kB"},
            3072,
        ),
    ],
)
def test_free_memory(system, free, tmp_path):
    for name, text in ({"proc/meminfo": "MemFree: 1 kB\nMemAvailable:  8 kB"} | system).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    assert _memory.free_memory(tmp_path) == free
