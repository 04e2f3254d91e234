"""Peak memory, from Linux's /proc. Each probe has a process of its own."""

from pathlib import Path

from . import heap
from .contenders import prepare
from .jobs import OURS, Job
from .plan import MEMORY, OPTION_MEMORY, SOLVER_MEMORY_SIZE, SOLVERS
from .workload import make_mask


def status(field: str) -> int:
    """Bytes: VmRSS is what is resident now, and VmHWM its peak."""
    return int(Path("/proc/self/status").read_text().partition(field + ":")[2].split()[0]) * 1024


def _bytes_per_pixel(job: Job) -> float:
    """The rise in peak resident memory during a call, less its result, over the mask's box."""
    mask = make_mask(job.size, job.mask)
    # Warmed small, so that scratch memory which is kept between calls still counts.
    prepare(job._replace(size=(128, 128))).run()
    if job.who not in SOLVERS or job.who == OURS:  # A patch loads no other route's kernels.
        prepare(job._replace(size=(256, 256))).run()
        prepare(job._replace(who="multigrid", size=(128, 128))).run()
    call = prepare(job)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = status("VmRSS")
    result = call.run()
    rise = max(status("VmHWM") - before - result.nbytes, 0)
    return rise / int(mask.any(axis=0).sum() * mask.any(axis=1).sum())


def measure() -> dict[str, dict[str, float]]:
    def probe(job: Job) -> float:
        return heap.in_a_new_process(heap.RETURN_PAGES, _bytes_per_pixel, job)

    return {
        "clones": {str(job): probe(job) for row in MEMORY for job in row},
        "options": {what: probe(job) for what, job in OPTION_MEMORY.items()},
        "solvers": {who: probe(Job(who, SOLVER_MEMORY_SIZE)) for who in SOLVERS},
    }
