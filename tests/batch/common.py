"""The images, rows and checks that the batch's tests share."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image

from .. import reference
from ..scenes import picture, zoo

SOURCE, TARGET = picture((21, 26, 3), seed=1), picture((40, 50, 3), seed=2)
MASK = zoo((21, 26))["blob"]
JOB = {"source": "in/source.png", "target": "in/target.png", "mask": "in/mask.png"}
# Enough that a run on two threads is far from its end when the first few outputs appear.
SLOW_JOBS = 24


def jobs(count, **options):
    return [JOB | {"output": f"out/{n}.png", "row": n % 15} | options for n in range(count)]


def write_manifest(rows):
    Path("jobs").write_text("\n".join(map(json.dumps, rows)))
    return "jobs"


def read(path):
    return np.array(Image.open(path))


def assert_cloned(path, offset=(0, 0), mask=MASK, source=SOURCE, **options):
    reference.assert_meets(read(path), reference.clone(source, TARGET, mask, offset, **options))


def statuses(results):
    return [result.status for result in results]


def report_lines(path="report"):
    lines = map(json.loads, Path(path).read_text().splitlines())
    return sorted(lines, key=lambda line: line["row"])


def slow_jobs(folder):
    Path(folder).mkdir(exist_ok=True)
    Image.fromarray(picture((500, 600, 3))).save("in/large.png", compress_level=1)
    rows = "".join(
        f"in/source.png,in/large.png,in/mask.png,{folder}/{n}.png,{n}\n" for n in range(SLOW_JOBS)
    )
    Path(f"{folder}.csv").write_text("source,target,mask,output,row\n" + rows)
    return f"{folder}.csv"


def outputs(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.png")}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def command(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
