"""Times jobs. Those of one size and mask take turns, so each needs to be timed only once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from tests import reference

from . import plan
from .contenders import prepare
from .jobs import OPENCV, Job, clones
from .timing import MAX_TURNS, MIN_TURNS, take_turns


def time_in_groups(jobs: Iterable[Job], turns: int = MIN_TURNS) -> Iterator[dict[Job, float]]:
    """The seconds of each job, a group at a time."""
    groups = defaultdict(list)
    for job in dict.fromkeys(jobs):
        groups[job.size, job.mask].append(job)
    for group in groups.values():
        yield take_turns({job: prepare(job) for job in group}, turns)


def _errors() -> dict[str, float]:
    """Each solver's largest error, in levels of 255. A time means little without it."""
    [(source, target, mask, _, _)] = clones(Job("exact", plan.ERROR_SIZE))
    exact, errors = reference.clone(source, target, mask > 0)[0].clip(0, 255), {}
    for who in plan.SOLVERS:
        result = prepare(Job(who, plan.ERROR_SIZE)).run()
        levels = result if result.dtype == "uint8" else (255 * result).round().clip(0, 255)
        errors[who] = float(abs(levels - exact).max())
        assert errors[who] <= 1.01 or who in (OPENCV, "pietorch", "PyAMG"), errors
    return errors


def measure() -> dict[str, dict[str, float]]:
    errors, seconds = _errors(), {}
    for group in time_in_groups(plan.TIMED, MAX_TURNS):
        seconds |= {str(job): time for job, time in group.items()}
        print(f"Timed {len(seconds)} of {len(set(plan.TIMED))} jobs", flush=True)
    return {"seconds": seconds, "errors": errors}
