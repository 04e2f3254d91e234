"""Manifests as people write them, and their mistakes."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest

import fastpie
from fastpie import batch
from fastpie._cli import main
from fastpie._cli.arguments import make_parser
from fastpie.batch import _columns

from .common import JOB, MASK, assert_cloned, jobs, read, statuses

ROOT = Path(__file__).parents[2]
A_JOB, AN_EDIT = JOB | {"output": "a.png"}, {"target": "in/target.png", "output": "a.png"}
HEADER = "source,target,mask,output,row,col,mode,falloff,monochrome\n"
CSV = HEADER + "in/café.png,in/target.png,in/mask.png,out/é.png,7,-2,mixed,4.5,true\n"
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
    **{
        f"offset {text}": CSV.replace("row,col", "offset").replace("7,-2", f'"{text}"').encode()
        for text in ("7,-2", "7 -2", "7 ,-2", "7; -2", "(7, -2)", "[7.0, -2.0]", "7,0 -2,0")
    },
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


def test_a_stray_byte_does_not_make_a_code_page_of_utf_8():
    Path("jobs").write_bytes(CSV.encode() + "in/source.png,in/target.png,,ü.png".encode("cp1252"))
    with pytest.raises(batch.ManifestError, match="UTF-8, except in line 3"):
        batch.run("jobs")


def test_a_json_list():
    Path("jobs").write_text(json.dumps(jobs(2), indent=2))
    assert [each.row for each in batch.run("jobs")] == [1, 2]
    assert_cloned("out/1.png", (1, 0))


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
    ("rows", "message"),
    [
        (
            [A_JOB, A_JOB | {"target": "in/source.png"}],
            "row 2, column 'output'.*also the output of row 1, which has another target",
        ),
        ([A_JOB | {"quality": 80}, A_JOB | {"quality": 90}], "row 2, column 'quality'.*80"),
        ([A_JOB | {"offset": "12"}], "two whole numbers.*got '12'"),
        ([A_JOB | {"offset": "1,200 5"}], "'1,200' may be a fraction or thousands"),
        ([A_JOB | {"row": "12,20"}], "whole number; got '12,20'"),
        ([A_JOB | {"mask": None, "polygon": "1,2 3 4,5"}], "three or more.*got '3' for point 2$"),
        ([A_JOB | {"mask": None, "polygon": [[1, 2], [3, 4], [5, "x"]]}], "for point 3$"),
        ([A_JOB | {"mask": None, "polygon": 7}], "three or more points.*got 7$"),
        ([A_JOB | {"mask": None, "invert_mask": True}], "needs a mask or a polygon"),
        ([A_JOB | {"source": "s3://bucket/a.png"}], "'s3://bucket/a.png' is a URL"),
        ([A_JOB | {"edit": "blur"}], "column 'edit'.*'clone', .*'fill'"),
        ([A_JOB | {"edit": "fill"}], "fill takes no source"),
        ([A_JOB | {"gains": 2}], "clone takes no gains"),
        ([AN_EDIT | {"edit": "recolor"}], "'gains': it is missing\n.*needs a mask or a polygon"),
        ([AN_EDIT | {"edit": "flatten", "mask": "m.png", "low_threshold": 1}], "above high_thr"),
        ([AN_EDIT | {"edit": "flatten", "mask": "m.png", "edges": "a.png"}], "also the edges of"),
        ([JOB | {"output": "in/target.png"}], "also the target of row 1"),
        ([A_JOB | {"row": 1, "center": (1, 2)}], "already placed"),
        ([A_JOB | {"center_row": 1}], "center_col.*missing"),
        ([A_JOB | {"polygon": "0,0 0,5 5,0"}], "not both"),
        ([JOB | {"output": 5, "quality": 101}], "expected a path.*\n.*quality"),
        (["a.png"], "row 1: expected names and values"),
        (JOB, "list of dicts"),
        ("nothing.csv", "nothing.csv.*No such file"),
        (fastpie.__file__, "no header"),
    ],
)
def test_bad_jobs(rows, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        batch.run(rows)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, names are always Unicode")
def test_a_name_that_the_locale_cannot_spell_is_a_mistake_in_the_manifest():
    Path("jobs.csv").write_text(CSV, encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "fastpie", "batch", "jobs.csv"]
    process = subprocess.run(command, env=ascii_only, capture_output=True, text=True)
    assert process.returncode == 2 and "row 2, column 'source'" in process.stderr


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("on_disk", "typed"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_names_in_either_form_of_unicode(on_disk, typed):
    folder, source = (unicodedata.normalize(on_disk, name) for name in ("été", "été/Zoë.png"))
    os.mkdir(folder)
    shutil.copy("in/source.png", source)
    text = "source,target,mask,output\nété/Zoë.png,in/target.png,in/mask.png,été/a.png"
    text = unicodedata.normalize(typed, text)
    Path("jobs").write_text(text, "cp1252" if typed == "NFC" else "utf-8")
    assert statuses(batch.run("jobs", make_folders=True)) == ["done"]
    assert_cloned(f"{folder}/a.png")
    with pytest.raises(batch.ManifestError, match="also the source"):
        batch.run([JOB | {"source": source, "output": unicodedata.normalize(typed, source)}])


@pytest.mark.skipif(os.name == "nt", reason="there they are paths like any other")
@pytest.mark.parametrize("name", [r"C:\shoot\a.png", "d:/a.png", r"\\server\share\a.png"])
def test_a_windows_path_is_named_as_such(name):
    Path("jobs").write_text(f"source,target,output\nin/source.png,in/target.png,{name}")
    with pytest.raises(batch.ManifestError, match=f"row 2.*'{re.escape(name)}' is a Windows path"):
        batch.run("jobs")


def test_the_home_folder(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "in"))
    batch.run([A_JOB | {"source": "~/source.png"}])
    assert_cloned("a.png")


@pytest.mark.parametrize(
    "polygon",
    [
        " ".join(f"-1,{col:.9f}" for col in np.linspace(-1, 99, 9000)) + " 9,99 9,-1",
        "-1, -1  -1, 99; 9, 99; 9, -1",
        "[(-1, -1), (-1, 99), (9, 99), (9, -1)]",
    ],
    ids=["over 131,072 characters", "padded", "from pandas"],
)
def test_polygons(polygon):
    limit = csv.field_size_limit()
    header = "source,target,output,polygon\n"
    Path("jobs").write_text(f'{header}in/source.png,in/target.png,a.png,"{polygon}"')
    batch.run("jobs")
    assert_cloned("a.png", mask=np.indices(MASK.shape)[0] < 10)
    assert csv.field_size_limit() == limit


def test_one_mistake_in_every_row_is_a_few_lines():
    rows = [row | {"mode": f"blend{n}"} for n, row in enumerate(jobs(500))]
    rows[-1]["tol"] = "x" * 9999
    with pytest.raises(batch.ManifestError) as caught:
        batch.run(rows)
    lines = str(caught.value).splitlines()
    assert len(lines) == 7 and len(caught.value.mistakes) == 501
    assert lines[5].startswith("row 500, column 'tol'") and len(lines[5]) < 200
    assert lines[6].startswith("495 more, in rows 6-500, like this: column 'mode'")


def test_other_columns_are_ignored_with_one_warning():
    header = ",Unnamed: 0,source,target,mask,output,notes,notes,source_id,task,code,editor\n"
    row = '0,0,in/source.png,in/target.png,in/mask.png,{}.png,"see a.png,\nthen b",b,c,d,e,f\n'
    Path("jobs").write_text(header + row.format("a") + row.format("b"))
    with pytest.warns(UserWarning, match=r"ignored: .*'notes'.*'editor'.*'\(unnamed\)'") as caught:
        assert statuses(batch.run("jobs")) == ["done", "done"]
    assert [each.filename for each in caught] == [__file__]
    assert_cloned("b.png")


@pytest.mark.parametrize(
    ("heading", "meant"),
    [
        ("maks", "mask"),
        ("Mask Path", "mask"),
        ("fall-off", "falloff"),
        ("centre", "center"),
        ("offset_x", "offset"),
        ("y", "row"),
        ("blend mode", "mode"),
        ("tolerance", "tol"),
    ],
)
def test_a_column_that_looks_misspelt_is_a_mistake(heading, meant):
    with pytest.raises(batch.ManifestError, match=f"did you mean '{meant}'"):
        batch.run([AN_EDIT | {"source": "in/source.png", heading: 1}])


@pytest.mark.filterwarnings("ignore:unknown columns")
@pytest.mark.parametrize("later", ["", 'a 7" print'])
def test_an_open_quote_in_an_ignored_column_does_not_swallow_rows(later):
    row = "in/source.png,in/target.png,{}.png,{}\n"
    header = "source,target,output,notes\n"
    Path("jobs").write_text(header + row.format("a", '"oops') + row.format("b", later))
    with pytest.raises(batch.ManifestError, match="row 2: a quote is not closed"):
        batch.run("jobs")


@pytest.mark.parametrize("edit", _columns.EDITS)
def test_every_flag_of_a_command_is_a_column(edit):
    (commands,) = (each.choices for each in make_parser()._actions if each.dest == "command")
    flags = {each.dest.replace("image", "target") for each in commands[edit]._actions}
    halves = {name for names in _columns.POINTS.values() for name in names}
    assert flags - {"help"} == _columns.EDITS[edit].columns.keys() - halves


def test_the_manual_s_manifest():
    page = (ROOT / "docs/batch.md").read_text(encoding="utf-8").replace("/tmp/", "")
    Path("jobs.csv").write_text(re.search("```csv\n(.*?)```", page, re.DOTALL)[1])
    shutil.copytree(ROOT / "data", "data")
    os.rmdir("out")
    calls = re.findall(r"^fastpie (batch jobs\.csv [^#\n]*)", page, re.MULTILINE)[:3]
    assert len(calls) == 3 and [main(call.split()) for call in calls] == [0, 0, 0]
    assert read("out/cats.jpg").shape == read("data/coffee.png").shape
