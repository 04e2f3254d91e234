"""Times jobs. Those of one size and mask take turns, so each needs to be timed only once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from .contenders import prepare
from .jobs import Job
from .timing import take_turns


def time_in_groups(jobs: Iterable[Job]) -> Iterator[dict[Job, float]]:
    """The seconds of each job, a group at a time."""
    groups = defaultdict(list)
    for job in dict.fromkeys(jobs):
        groups[job.size, job.mask].append(job)
    for group in groups.values():
        yield take_turns({job: prepare(job) for job in group})
