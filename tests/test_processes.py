"""Life in other people's pipelines: threads, forks, read-only installs, cold caches, Ctrl-C."""

import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fastpie

from . import reference
from .scenes import pair, zoo

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals or Unix permissions")

# A flat source on a ramp restores the ramp. The job is large enough for several threads.
JOB = """
import logging, numpy as np, fastpie
logging.basicConfig(level=logging.INFO)
def job(solver="auto", side=700):
    ramp = np.indices((side, side))[1] / side
    mask = np.pad(np.ones((side - 2, side - 2), bool), 1)
    result = fastpie.seamless_clone(0 * ramp, ramp * ~mask, mask, solver=solver, workers=2)
    assert abs(result - ramp).max() < 1e-8
"""
# For tests of the cache itself: preparing a mask is the least work that needs a kernel.
SMALLEST_JOB = """
import logging, numpy as np, fastpie
logging.basicConfig(level=logging.INFO)
mask = np.eye(9, k=2, dtype=np.uint8)
assert np.array_equal(fastpie.Region(mask).to_array(), mask)
"""


def start(program, folder, **environment):
    script = folder / f"script{len(list(folder.glob('script*')))}.py"
    script.write_text(program)
    variables = {name: value for name, value in (os.environ | environment).items() if value}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, script], env=variables, cwd=folder, **pipes)


def finish(process):
    try:
        _, log = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == 0, log
    return log


def test_eight_threads():
    size = (400, 420)
    source, target = pair((*size, 3))
    jobs = [(zoo(size)[name], mode) for name in ("ring", "slits") for mode in ("normal", "mixed")]
    expected = [reference.clone(source, target, mask, mode=mode) for mask, mode in jobs]

    def clone(job):
        return fastpie.seamless_clone(source, target, job[0], mode=job[1], workers=3)

    with ThreadPoolExecutor(8) as pool:
        for result, exact in zip(pool.map(clone, jobs * 8), expected * 8, strict=True):
            reference.assert_meets(result, exact)


@pytest.mark.parametrize("method", [pytest.param("fork", marks=posix), "spawn"])
def test_children_of_a_parent_that_has_used_it(method, tmp_path):
    program = f"""
import multiprocessing
region, flat = fastpie.Region(np.eye(9)), np.ones((9, 9))
def both(_):
    job()
    assert (fastpie.seamless_clone(flat, 2 * flat, region, solver="direct").round(9) == 2).all()
if __name__ == "__main__":
    both(0)
    with multiprocessing.get_context({method!r}).Pool(2) as pool:
        pool.map_async(both, range(4)).get(300)
    both(0)
"""
    finish(start(JOB + program, tmp_path))


def test_four_processes_on_an_empty_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    logs = list(map(finish, [start(SMALLEST_JOB, tmp_path, **cache) for _ in range(4)]))
    assert "compiling" in "".join(logs)
    assert finish(start(SMALLEST_JOB, tmp_path, **cache)) == ""

    damaged = min((tmp_path / "cache").rglob("*.kernel"), key=lambda path: path.stat().st_size)
    damaged.write_bytes(damaged.read_bytes()[:-100])
    assert finish(start(SMALLEST_JOB, tmp_path, **cache)).count("compiling") == 1


@posix
def test_unwritable_install_and_home(tmp_path):
    """Files stand where the folders would go: unlike permissions, that stops root too."""
    package = tmp_path / "site" / "fastpie"
    shutil.copytree(fastpie.__path__[0], package, ignore=shutil.ignore_patterns("__pycache__"))
    for folder, _, _ in os.walk(package.parent):
        Path(folder, "__pycache__").touch()
    (tmp_path / "home").touch()
    program = f"{SMALLEST_JOB}assert fastpie.__path__ == [{str(package)!r}]"
    places = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": ""}
    assert "compiling" in finish(start(program, tmp_path, PYTHONPATH=str(package.parent), **places))
    assert not list(tmp_path.rglob("*.kernel"))


def test_warmup_leaves_nothing_to_compile(tmp_path):
    """A new process holds only the kernels that it has asked for, however full the cache is."""
    program = """
import gc, numba, numpy as np, fastpie
def kernels():
    found = (each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher)
    return {(each, signature) for each in found for signature in each.signatures}
before = kernels()
import warnings
with warnings.catch_warnings(action="error"):
    fastpie.warmup(dtypes=["uint8"], all_solvers=True)
warm = kernels()
assert warm > before
image = np.random.default_rng(0).integers(0, 255, (700, 700, 4), np.uint8)
for mask in (image[..., 0], image[..., 0] > 9, np.pad(np.ones((600, 600)), 50), None):
    for mode in ("normal", "mixed"):
        fastpie.seamless_clone(image[::-1, :, :3], image, mask, mode=mode, monochrome=True)
        fastpie.seamless_clone(image, image[::-1], mask, mode=mode, falloff=9)
    for edit in (fastpie.solve_poisson, fastpie.decolorize, fastpie.flatten_texture):
        edit(image, mask)
    fastpie.opencv.seamlessClone(image, image, mask, (350, 350), 2)
    patch = image[:30, :30, :3].copy()
    fastpie.seamless_clone(patch, image[..., :3].copy(), offset=(9, 9))
    fastpie.seamless_clone(image, image[::-1], mask, soft=True, robust=True)
rgb, spot = image[:200, :200, :3].copy(), np.pad(np.ones((30, 40), bool), ((90, 80), (60, 100)))
fastpie.heal(rgb, spot)
fastpie.paste_back(rgb[::-1], rgb, spot)
fastpie.seamless_clone(rgb[::-1], rgb, spot, correction="gain", keep_color=True)
fastpie.seamless_clone(rgb[::-1], rgb, spot, correction="gain")
fastpie.solve_poisson(np.ma.masked_less(rgb[..., 0], 99), spot)
fastpie.blend_mosaic([rgb, rgb], [(0, 0), (5, 150)], match=True, seams="cut")
assert kernels() == warm, kernels() - warm
"""
    finish(start(program, tmp_path))


@posix
@pytest.mark.parametrize(("solver", "side"), [("multigrid", 4000), ("sor", 2000), ("direct", 1500)])
def test_ctrl_c(solver, side, tmp_path):
    program = f"""
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
job({solver!r}, 20)
ones = np.ones(({side}, {side}))
target = np.random.default_rng(0).random(ones.shape)
try:
    print("solving", flush=True)
    while True:
        fastpie.seamless_clone(ones, target, offset=(1, 1), solver={solver!r}, mode="mixed")
except KeyboardInterrupt:
    print("stopped", flush=True)
job(side=20)
"""
    process = start(JOB + program, tmp_path)
    assert process.stdout.readline() == "solving\n"
    time.sleep(2)
    process.send_signal(signal.SIGINT)
    sent = time.monotonic()
    assert process.stdout.readline() == "stopped\n"
    # It takes well under a second. The margin is for a busy machine; the solves take far longer.
    assert time.monotonic() - sent < 3
    finish(process)


def test_import_and_help_load_nothing_heavy(tmp_path):
    program = """
import contextlib, sys, fastpie, fastpie._cli
with contextlib.suppress(SystemExit):
    fastpie._cli.main(["--help"])
assert not {"numba", "scipy", "numpy", "PIL"} & set(sys.modules)
"""
    finish(start(program, tmp_path))


def test_prints_nothing_and_changes_no_setting(capfd):
    before = np.geterr(), dict(os.environ)
    for solver in ("auto", "direct", "sor"):
        fastpie.seamless_clone(*pair((9, 9)), solver=solver)
    assert (np.geterr(), dict(os.environ)) == before
    assert capfd.readouterr() == ("", "")
