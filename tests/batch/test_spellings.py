"""Names that differ only in case."""

import os

import pytest

import fastpie
from fastpie import batch

from .common import JOB, statuses


@pytest.fixture
def ignoring_case(monkeypatch):
    """As far as the batch's checks can see."""

    def lexists(path):
        folder, name = os.path.split(path)
        return os.path.isdir(folder) and name.lower() in map(str.lower, os.listdir(folder))

    monkeypatch.setattr(os.path, "lexists", lexists)


def test_an_output_that_is_an_input_in_another_case():
    if not os.path.exists("in/TARGET.png"):
        os.link("in/target.png", "in/TARGET.png")  # Two names of one file, as on such a system.
    with pytest.raises(fastpie.InputError, match="is also the target of row 1"):
        batch.run([JOB | {"output": "in/TARGET.png"}])


@pytest.mark.parametrize("outputs", [("out/a.png", "out/A.PNG"), ("new/a.png", "NEW/a.png")])
def test_two_outputs_that_would_be_one_file(outputs, ignoring_case):
    rows = [JOB | {"output": outputs[0]}, JOB | {"output": outputs[1], "target": "in/source.png"}]
    with pytest.raises(fastpie.InputError, match="is also the output of row 1"):
        batch.run(rows, dry_run=True)


def test_other_files_and_hard_links_stay_apart():
    if os.path.exists("IN"):
        pytest.skip("this file system ignores case")
    os.link("in/target.png", "out/target.png")
    before = os.stat("in/target.png")
    rows = [JOB | {"output": name} for name in ("out/target.png", "in/TARGET.png", "in/Target.png")]
    for status in ("done", "skipped"):
        assert statuses(batch.run(rows, report="report", resume=status != "done")) == [status] * 3
    assert os.stat("in/target.png").st_mtime_ns == before.st_mtime_ns
