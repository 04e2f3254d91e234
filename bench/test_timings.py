"""The main cases under pytest-benchmark: pytest bench --benchmark-only

A group holds the contenders for one piece of work. They run one after another on the default heap,
so use this to compare commits. The published ratios come from `python -m bench`.
"""

import numpy as np
import pytest

from .contenders import prepare
from .jobs import DROP_IN, MANY, OPENCV, OURS, PATCHES, Job
from .workload import HD, MODES, SMALL, SQUARE

SOLVERS = ("multigrid", "direct", "sor")
JOBS = [
    *(Job(who, PATCHES) for who in (OURS, MANY, DROP_IN, OPENCV)),
    *(
        Job(who, size, mode)
        for size in (SMALL, (256, 256), (512, 512), SQUARE, HD)
        for mode in MODES
        for who in (OURS, DROP_IN, OPENCV)
    ),
    *(Job(who, (256, 256), mode) for mode in MODES for who in (*SOLVERS, "assemble")),
    Job("assemble", SQUARE),
]


@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job.who}, {job.work}")
def test_time(job, benchmark):
    call, benchmark.group = prepare(job), job.work
    if job.who == OPENCV:  # It overwrites its mask, which must be restored between calls.

        def setup():
            call.reset()

        rounds = 200 if job.size == SMALL else 7
        result = benchmark.pedantic(call.run, setup=setup, rounds=rounds, warmup_rounds=1)
    else:
        call.run()
        result = benchmark(call.run)
    if job.who == "assemble":
        assert result.A.shape == (len(result.b), len(result.b))
    else:
        assert np.ptp(result[-1][-1] if job.who == MANY else result) > 100
