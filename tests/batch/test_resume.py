"""What a resumed run keeps, and what it makes again."""

import dataclasses
import json
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import fastpie
from fastpie import _on_files, batch
from fastpie._cli import main
from fastpie.batch import _cells, _columns, _record

from .common import MASK, SOURCE, assert_cloned, jobs, report_lines, statuses, write_manifest

VERSION_1 = Path(__file__).parent / "version1"


def resume(rows, **options):
    return statuses(batch.run(rows, resume=True, report="report", **options))


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"col": 3}, "done"),
        ({"mode": "mixed"}, "done"),
        ({"quality": 80}, "done"),
        ({"mask": None}, "done"),
        ({"source": "in/mask.png"}, "done"),
        ({"mode": "normal", "col": "0.0", "invert_mask": "no", "edit": "clone"}, "skipped"),
        ({"workers": 2, "max_pixels": 1e6}, "skipped"),
    ],
)
def test_a_changed_row(change, status):
    first, second = jobs(2)
    resume([first, second])
    assert resume([second, first | change]) == ["skipped", status]
    assert resume([first | change, second]) == ["skipped", "skipped"] and len(report_lines()) == 2


@pytest.mark.parametrize("settled", [False, True])
def test_a_source_replaced_by_one_of_the_same_size_and_date(settled, monkeypatch):
    if settled:
        monkeypatch.setattr(_record, "_COARSEST_CLOCK", -(10**18))
    np.save("in/source.npy", SOURCE)
    rows, before = jobs(1, source="in/source.npy"), os.stat("in/source.npy")
    resume(rows), resume(rows)
    np.save("in/source.npy", ~SOURCE)
    os.utime("in/source.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert resume(rows, dry_run=True) == ["ready"] and resume(rows) == ["done"]
    assert_cloned("out/0.png", source=~SOURCE)


def test_files_that_look_untouched_are_not_read(monkeypatch):
    monkeypatch.setattr(_record, "_COARSEST_CLOCK", -(10**18))
    resume(jobs(2))
    _record._shared_digest.cache_clear()
    monkeypatch.delattr(_record, "_digest")
    assert resume(jobs(2)) == ["skipped"] * 2


def test_a_copied_folder_keeps_its_records(tmp_path_factory, monkeypatch):
    resume(jobs(2))
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("copy") / "shoot"))
    first, second = jobs(2)
    assert resume([first, second | {"col": 1}]) == ["skipped", "done"]
    assert len(report_lines()) == 2


def test_outputs_that_are_gone_empty_or_cut_short():
    resume(jobs(4))
    os.remove("out/0.png"), os.truncate("out/1.png", 0), os.truncate("out/2.png", 99)
    results = batch.run(jobs(4), resume=True, report="report")
    assert statuses(results) == ["done", "done", "done", "skipped"]
    assert "changed after the batch wrote it" in results[2].warnings[0]
    assert_cloned("out/2.png", (2, 0))


def retouch(path, level):
    Image.fromarray(np.full((4, 4), level, np.uint8)).save(path)
    return Path(path).read_bytes()


@pytest.mark.parametrize("change", [{}, {"col": 3}])
def test_a_retouched_output_is_kept_under_another_name(change):
    rows = [*jobs(1), *jobs(1, output="out/0.retouched-2.png")]
    resume(rows[:1])
    first = retouch("out/0.png", 1)
    os.chmod("out/0.png", 0o640)
    rows[0] |= change
    (result,) = batch.run(rows[:1], resume=True, report="report", dry_run=True)
    assert "would be kept as" in result.warnings[0] and os.listdir("out") == ["0.png"]
    (result,) = batch.run(rows[:1], resume=True, report="report")
    assert f"is kept as '{Path('out/0.retouched.png').absolute()}'" in result.warnings[0]
    assert_cloned("out/0.png", (0, change.get("col", 0)))
    assert os.stat("out/0.retouched.png").st_mode == os.stat("out/0.png").st_mode

    second = retouch("out/0.png", 2)
    assert resume(rows) == ["done", "done"]
    assert [Path(f"out/0.retouched{n}.png").read_bytes() for n in ("", "-3")] == [first, second]


def test_a_retouched_output_outlasts_failures(monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    resume(jobs(1))
    assert resume(jobs(1, mask="missing.png")) == ["failed"]
    retouched = retouch("out/0.png", 1)
    with monkeypatch.context() as patch:
        patch.setattr(_record, "os", SimpleNamespace(**vars(os) | {"fsync": full_disk}))
        (result,) = batch.run(jobs(1), resume=True, report="report")
    assert "cannot keep a copy" in result.error and os.listdir("out") == ["0.png"]
    assert resume(jobs(1, mask="missing.png")) == ["failed"] and resume(jobs(1)) == ["done"]
    assert [path.read_bytes() for path in Path("out").glob("*retouched*")] == [retouched]


def test_with_no_report_any_output_but_an_empty_one_is_kept(capsys):
    Path("out/0.png").write_text("earlier"), Path("out/1.png").touch()
    assert main(["batch", write_manifest(jobs(2)), "--resume"]) == 0
    warning, summary = capsys.readouterr().err.splitlines()
    assert "no earlier --report" in warning and summary == "fastpie: 1 done, 0 failed, 1 skipped"


def test_a_failed_job_stays_failed_though_an_old_output_exists():
    resume(jobs(1))
    os.rename("in/mask.png", "away")
    assert statuses(batch.run(jobs(1), report="report")) == resume(jobs(1)) == ["failed"]
    os.rename("away", "in/mask.png")
    assert resume(jobs(1)) == ["done"]


def test_patches_that_are_added_dropped_or_reordered():
    first, second = jobs(2, output="a.png")
    for rows in ([first], [first, second], [second, first], [second]):
        assert resume(rows) == ["done"] * len(rows) and resume(rows) == ["skipped"] * len(rows)
        assert [line["step"] for line in report_lines()] == [1, 2][: len(rows)]


def test_warnings_and_the_lines_of_other_rows_stay_in_the_report():
    rows = jobs(2, row=99)
    resume(rows)
    before = report_lines()
    resume(rows[:1]), resume(rows[:1])
    first, second = report_lines()
    assert first["status"] == "skipped" and first["warnings"] == before[0]["warnings"] != []
    assert second == before[1]


def test_a_later_option_at_its_default_redoes_nothing(monkeypatch):
    resume(jobs(1))
    fields = [("later", float, dataclasses.field(default=1.0))]
    later = dataclasses.make_dataclass("Clone", fields, bases=(_on_files.Clone,), frozen=True)
    monkeypatch.setitem(_columns.CLONES, "clone", later)
    monkeypatch.setattr("fastpie.batch._jobs.defaults_of", _columns.defaults_of.__wrapped__)
    monkeypatch.setattr("fastpie.batch._jobs.KNOWN", _columns.KNOWN | {"later"})
    monkeypatch.setitem(_columns.EDITS["clone"].columns, "later", _cells.positive)
    assert resume(jobs(1)) == resume(jobs(1, later="1")) == ["skipped"]
    assert resume(jobs(1, later="2"), dry_run=True) == ["ready"]


def test_a_line_that_a_crash_cut_short():
    resume(jobs(2), workers=1)
    os.truncate("report", os.path.getsize("report") - 20)
    with pytest.warns(UserWarning, match="damaged in line 2"):
        assert resume([row | {"col": 1} for row in jobs(1)]) == ["done"]
    assert [line["row"] for line in report_lines()] == [1]


@pytest.mark.parametrize(
    ("content", "message"), [("my notes", "not a batch's report"), ('{"version": 3}', "newer")]
)
def test_what_is_no_report_of_ours_is_left_alone(content, message):
    Path("report").write_text(content)
    with pytest.raises(fastpie.InputError, match=message):
        resume(jobs(1))
    assert Path("report").read_text() == content


@pytest.mark.filterwarnings("error")
def test_a_manifest_and_a_report_of_version_1(tmp_path):
    shutil.copy(VERSION_1 / "jobs.csv", ".")
    shutil.copy("in/source.png", "in/late.png")
    assert statuses(batch.run("jobs.csv")) == ["done"] * 4
    assert_cloned("out/1.png", (7, -2), mode="mixed", falloff=4.5, monochrome=True)
    assert_cloned("out/4.png", (7, 12), np.indices(MASK.shape)[0] < 10)

    folder = json.dumps(str(tmp_path))[1:-1]
    Path("report").write_text((VERSION_1 / "report.jsonl").read_text().replace("/shoot", folder))
    old = report_lines()
    assert resume("jobs.csv") == ["skipped", "skipped", "done", "skipped"]  # The third had failed.
    for name in ("row", "warnings", "seconds"):
        assert report_lines()[1][name] == old[1][name]
    assert resume("jobs.csv") == ["skipped"] * 4

    Image.fromarray(~MASK).save("in/mask.png")  # From now on there is a record.
    assert resume("jobs.csv") == ["done", "done", "done", "skipped"]
