"""The timings, on pytest-benchmark. For a few of them: pytest bench/test_speed.py -k 512x512"""

import functools
import os
import time

import pytest

from tests import reference

from .jobs import Job, inputs, prepare
from .plan import GROUPS

CHOSEN = [group for group in GROUPS if os.environ.get("FASTPIE_BENCH_GROUP", group) == group]
TURNS = 5
SECONDS_PER_TURN = 0.1
SECONDS_PER_JOB = 8  # A slow job sits out its later turns.

_prepared, _spent = {}, {}


@functools.lru_cache(maxsize=1)
def _exact(size):
    source, target, mask = inputs(Job("exact", size))
    return reference.clone(source, target, mask > 0)[0].clip(0, 255)


@pytest.mark.parametrize(
    ("group", "job", "turn"),
    [(group, job, turn) for group in CHOSEN for turn in range(TURNS) for job in GROUPS[group]],
    ids=str,
)
def test_speed(benchmark, group, job, turn):
    if group not in _prepared:
        _prepared.clear()
        _prepared[group] = {}
        _spent.clear()
    if _spent.get(job, 0) > SECONDS_PER_JOB:
        pytest.skip("measured for long enough")
    if job not in _prepared[group]:
        call = prepare(job)
        prepare(job._replace(size=(64, 64)))()  # Compiles.
        _prepared[group][job] = call
    call = _prepared[group][job]

    # Quick calls are timed warm, and often. A slow call needs neither.
    benchmark.group, rounds = group, 1
    if job.size[0] <= 512 or job.who not in ("OpenCV", "spsolve", "PyAMG", "direct", "sor"):
        start = time.perf_counter()
        call()
        rounds += int(SECONDS_PER_TURN / (time.perf_counter() - start))
    result = benchmark.pedantic(call, rounds=rounds)
    _spent[job] = _spent.get(job, 0) + benchmark.stats["total"]

    benchmark.extra_info["job"] = str(job)
    if group.startswith("solvers") and not turn:
        error = benchmark.extra_info["error"] = float(abs(result - _exact(job.size)).max())
        assert error <= 1.01 or job.who in ("OpenCV", "paste", "PyAMG")
