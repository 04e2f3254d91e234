"""The calls' warnings and errors, as commands and batches give them."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import fastpie
from fastpie.io import read_image, write_image

from .. import reference
from ..scenes import picture

IMAGE = picture((20, 26, 3), seed=1)
BOX = np.pad(np.ones((10, 12), bool), ((4, 6), (5, 9)))
LABELS = np.uint8(BOX) * np.uint8(1 + 2 * (np.arange(26) > 9))

pytestmark = pytest.mark.filterwarnings("error::fastpie.InputWarning")


@pytest.fixture(autouse=True)
def files(in_a_folder):
    write_image("a.png", IMAGE)
    write_image("cut.png", np.uint8(200) * np.dstack([BOX] * 3))
    arrays = {"box": BOX, "labels": LABELS, "faint": 0.3 * BOX, "empty": BOX & False}
    arrays |= {"over": 2.0 * BOX, "volume": np.dstack([BOX] * 4 + [BOX & False])}
    arrays |= {"first": IMAGE.transpose(2, 0, 1), "signed": IMAGE.astype(np.int16)}
    arrays |= {"bands": np.dstack([IMAGE, IMAGE]), "bright": IMAGE.astype(np.float32)}
    for name, array in arrays.items():
        np.save(name, array)


@pytest.mark.parametrize(
    ("call", "code", "advice"),
    [
        ("clone a.png a.png -m faint.npy", 0, "use --soft"),
        ("clone a.png a.png -m labels.npy --invert-mask --rotate 9", 0, "save a mask that is"),
        ("fill a.png -m faint.npy", 0, "only clone can use them"),
        ("fill a.png -m labels.npy --invert-mask", 0, "save a mask that is white"),
        ("fill a.png -m volume.npy", 0, "from Python"),
        ("tile first.npy", 0, "save them last"),
        ("clone cut.png a.png -m box.npy", 0, "Use --nodata 0"),
        ("clone a.png a.png -m over.npy --soft --invert-mask", 1, "(--soft)"),
        ("clone signed.npy a.png", 1, "Convert one file"),
        ("clone bright.npy a.png", 1, "Save it in 0..1"),
        ("clone bands.npy bands.npy --monochrome", 1, "(--monochrome)"),
    ],
)
def test_advice_is_for_who_has_files_and_flags(call, code, advice, run):
    (line,) = run(f"{call} -o out.npy", code).splitlines()
    assert advice in line and "=" not in line and "astype" not in line


def test_every_row_gets_its_own_warnings_under_threads(run, recwarn):
    almost_opaque = np.uint8(255) * np.dstack([BOX, np.ones_like(BOX)])
    almost_opaque[0, 0, 1] = 0
    write_image("alpha.png", almost_opaque)
    masks = {"box.npy": "", "labels.npy": "labels", "empty.npy": "no pixel", "alpha.png": "alpha"}
    edits = [{"source": "a.png"}, {"source": "a.png", "flip": True}]
    edits += [{"edit": "fill"}, {"edit": "decolorize"}, {"edit": "recolor", "gains": 2}]
    rows = [edit | {"mask": mask} for mask in masks for edit in edits]
    rows += [{"edit": "tile", "target": "first.npy"}]
    rows = [{"target": "a.png", "output": f"{n}.npy"} | row for n, row in enumerate(rows)]
    Path("jobs").write_text("\n".join(map(json.dumps, rows)))
    said = run("batch jobs --workers 4 --report report")
    lines = {each["row"]: each for each in map(json.loads, Path("report").read_text().splitlines())}
    for number, row in enumerate(rows, 1):
        cause, warnings = masks.get(row.get("mask"), "channels"), lines[number]["warnings"]
        assert [cause in text for text in warnings] == [True] * bool(cause), row
        assert all(f"row {number}: {text}" in said for text in warnings)
    assert all(line.startswith("fastpie: warning: row") for line in said.splitlines()[:-1])
    assert not recwarn.list


def test_with_nothing_selected_all_turns_grey(run):
    assert "no pixel" in run("decolorize a.png -m empty.npy -o out.png")
    assert abs(read_image("out.png") - (IMAGE @ [0.299, 0.587, 0.114])[..., None]).max() <= 0.501


def test_signed_tiffs(run):
    source, target = (picture((20, 26), seed=n) * np.int16(40) - 5000 for n in (1, 2))
    tifffile.imwrite("source.tif", source)
    tifffile.imwrite("target.tif", target, byteorder=">")
    assert run("clone source.tif target.tif -m box.npy -o clone.tif") == ""
    assert run("fill target.tif -m box.npy -o fill.tif") == ""
    row = {"source": "source.tif", "target": "target.tif", "mask": "box.npy"}
    rows = [row | {"output": "row.tif", "flip": True}, row | {"output": "row.png"}]
    rows += [row | {"output": "mixed.tif", "source": "a.png"}]
    dry, real = fastpie.batch.run(rows, dry_run=True), fastpie.batch.run(rows)
    assert [each.error for each in dry] == [each.error for each in real]
    assert "write a TIFF" in real[1].error and "Convert one file" in real[2].error
    cases = {
        "clone": (source, BOX),
        "fill": (0 * source, BOX),
        "row": (source[:, ::-1], BOX[:, ::-1]),
    }
    for name, (front, mask) in cases.items():
        result = tifffile.imread(f"{name}.tif")
        assert result.dtype == np.int16
        assert abs(result - reference.clone(front, target, mask)[0]).max() <= 1
