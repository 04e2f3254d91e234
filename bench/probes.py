"""What pytest-benchmark cannot time: peak memory, start-up and the phases of a call."""

import contextlib
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from .jobs import Job, prepare

_FIRST_CALL = """
import numpy as np, fastpie
image = np.zeros((512, 512, 3), np.uint8)
fastpie.seamless_clone(image, image + 9, np.pad(np.ones((500, 500), np.uint8), 6))
"""
_PHASES = {
    "mask": ["_equation.render.place", "_equation.equation.make_domain"],
    "layout": ["_solvers.multigrid.solver.make_grid"],
    "coarse operators": ["_solvers.multigrid.solver.with_coarse_operators"],
    "right side": ["_equation.equation.fill_right_side"],
    "cycles": ["_solvers.multigrid.solver.run_passes", "_solvers.multigrid.solver.run_in_strips"],
    "paint": ["_equation.equation.paint"],
}


def in_a_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def status(field: str) -> int:
    return int(Path("/proc/self/status").read_text().partition(field + ":")[2].split()[0]) * 1024


def _memory_here(job: Job) -> int:
    prepare(job._replace(size=(64, 64)))()
    call = prepare(job)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = status("VmRSS")
    result = call()
    return max(status("VmHWM") - before - result.nbytes, 0)


def working_memory(job: Job) -> int:
    """The rise in peak resident bytes during a call, less its result. Linux only."""
    # Freed memory must go back to the system, or its reuse would not show.
    with mock.patch.dict(os.environ, MALLOC_MMAP_THRESHOLD_="65536"):
        return in_a_new_process(_memory_here, job)


def start_up() -> dict[str, float]:
    """Median seconds for whole processes."""
    times = defaultdict(list)
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            for name in ("numba", "first", *("numba", "later") * 3):
                program = "import numba" if name == "numba" else _FIRST_CALL
                start = time.perf_counter()
                subprocess.run([sys.executable, "-c", program], env=environment, check=True)
                times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def phases(job: Job) -> dict[str, float]:
    """Median seconds in each phase, and in the rest of the call."""
    call, spent = prepare(job), defaultdict(float)
    call()

    def timed(phase: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = function(*arguments)
            spent[phase] += time.perf_counter() - start
            return result

        return wrapper

    runs = []
    with contextlib.ExitStack() as patches:
        for phase, paths in _PHASES.items():
            for path in paths:
                module, _, name = f"fastpie.{path}".rpartition(".")
                wrapper = timed(phase, getattr(sys.modules[module], name))
                patches.enter_context(mock.patch(f"{module}.{name}", wrapper))
        for _ in range(15):
            spent.clear()
            timed("rest", call)()
            runs.append(spent | {"rest": 2 * spent["rest"] - sum(spent.values())})
    return {phase: statistics.median(run[phase] for run in runs) for phase in [*_PHASES, "rest"]}
