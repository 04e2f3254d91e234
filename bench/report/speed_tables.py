"""The tables of times. All read one set of results, so a job has the same figure in each."""

import statistics
from typing import NamedTuple

from .. import plan
from ..jobs import DROP_IN, MANY, OPENCV, OPENCV_THREADS, OURS, PATCHES, Job, size_name
from ..workload import HARD_MASKS, LARGE, MODES, PATCH_COUNT, SQUARE, STANDARD_SIZES
from .markdown import bold_times, ms, table, times

STANDARD = f"{size_name(STANDARD_SIZES[0])} to {size_name(STANDARD_SIZES[-1])}"
LABELS = {OURS: "`seamless_clone`", MANY: "`clone_many`"}
LABELS |= {name: f'`solver="{name}"`' for name in ("multigrid", "direct", "sor")}


class Speeds(NamedTuple):
    seconds: dict[str, float]
    errors: dict[str, float]

    def has(self, job: Job) -> bool:
        return str(job) in self.seconds

    def time(self, job: Job) -> float:
        return self.seconds[str(job)]

    def ratio(self, job: Job, other: Job) -> float:
        return self.time(job) / self.time(other)

    def speed_up(self, job: Job) -> float:
        return self.ratio(job._replace(who=OPENCV), job)

    def standard_speed_up(self, who: str, mode: str) -> float:
        jobs = (Job(who, size, mode) for size in STANDARD_SIZES)
        return statistics.geometric_mean(map(self.speed_up, jobs))


def _against_opencv(speeds: Speeds, job: Job) -> list[str]:
    both = job, job._replace(who=OPENCV)
    return [*(ms(speeds.time(each)) for each in both), bold_times(speeds.speed_up(job))]


def _head(*names: str) -> list[str]:
    return [cell for name in names for cell in (name, "OpenCV", "speed-up")]


def _by_size(speeds: Speeds, who: str) -> tuple[list[str], list[list[str]]]:
    rows = [[size_name(size)] for size in plan.SIZES]
    mean = [f"geometric mean, {STANDARD}"]
    for mode in MODES:
        for row, size in zip(rows, plan.SIZES, strict=True):
            row += _against_opencv(speeds, Job(who, size, mode))
        mean += ["", "", bold_times(speeds.standard_speed_up(who, mode))]
    return ["size", *_head(*MODES)], [*rows, mean]


def summary(speeds: Speeds) -> str:
    """The README's table."""
    both = OURS, DROP_IN
    rows = {"patches of about 50x50": [speeds.speed_up(Job(who, PATCHES)) for who in both]}
    for mode in MODES:
        ratios = [speeds.standard_speed_up(who, mode) for who in both]
        rows[f"{STANDARD}, geometric mean, {mode} mode"] = ratios
    for mode in MODES:
        ratios = [speeds.speed_up(Job(who, LARGE, mode)) for who in both]
        rows[f"{size_name(LARGE)}, {mode} mode"] = ratios
    cells = [[work, *map(times, ratios)] for work, ratios in rows.items()]
    return table(["work", LABELS[OURS], "the drop-in"], cells)


def patches(speeds: Speeds) -> str:
    jobs = [
        Job(who, PATCHES)
        for who in (MANY, OURS, DROP_IN, OPENCV, OPENCV_THREADS, "pietorch", "paste")
    ]
    rows = [
        [LABELS.get(job.who, job.who), ms(speeds.time(job)), times(speeds.speed_up(job))]
        for job in filter(speeds.has, jobs)
    ]
    return table(["", f"{PATCH_COUNT} clones", "speed-up over OpenCV"], rows)


def sizes(speeds: Speeds) -> str:
    head, rows = _by_size(speeds, OURS)
    pastes = [*(ms(speeds.time(Job("paste", size))) for size in plan.SIZES), ""]
    return table([*head, "paste"], ([*row, each] for row, each in zip(rows, pastes, strict=True)))


def masks(speeds: Speeds) -> str:
    rows = [
        [mask, *(times(speeds.speed_up(Job(OURS, SQUARE, mode, mask))) for mode in MODES)]
        for mask in HARD_MASKS
    ]
    small = f"{size_name(plan.AT_THE_EDGE.size)}, with the blob on the target's edge"
    rows.append([small, "", times(speeds.speed_up(plan.AT_THE_EDGE))])
    return table(["mask", *MODES], rows)


def drop_in(speeds: Speeds) -> str:
    return table(*_by_size(speeds, DROP_IN))


def drop_in_edits(speeds: Speeds) -> str:
    rows = [[f"`{name}`"] for name in plan.OPENCV_EDITS]
    for row, name in zip(rows, plan.OPENCV_EDITS, strict=True):
        for size in plan.OPENCV_EDIT_SIZES:
            row += _against_opencv(speeds, Job(DROP_IN, size, name))
    return table(["function", *_head(*map(size_name, plan.OPENCV_EDIT_SIZES))], rows)


def solvers(speeds: Speeds) -> str:
    rows = []
    for who, error in speeds.errors.items():
        jobs = [Job(who, size) for size in plan.SOLVER_SIZES]
        cells = [ms(speeds.time(job)) if speeds.has(job) else "" for job in jobs]
        rows.append([LABELS.get(who, who), *cells, f"{error:.2f}"])
    error_head = f"largest error at {size_name(plan.ERROR_SIZE)}"
    return table(["", *map(size_name, plan.SOLVER_SIZES), error_head], rows)


def edits(speeds: Speeds) -> str:
    clone = Job(OURS, SQUARE, "mixed")
    rows = [[name, times(speeds.ratio(Job("edit", SQUARE, name), clone))] for name in plan.EDITS]
    return table(["edit", "time over a mixed clone's"], rows)


def pixels(speeds: Speeds) -> str:
    jobs = plan.PIXEL_JOBS
    rows = [
        [kind, *(times(speeds.ratio(job._replace(pixels=kind), job)) for job in jobs)]
        for kind in plan.PIXELS
    ]
    return table(["pixels", *(job.work for job in jobs)], rows)


def options(speeds: Speeds) -> str:
    rows = [
        [f"{job.work}: {what}", times(speeds.ratio(job, other))] for what, job, other in plan.RATIOS
    ]
    huge = [plan.HUGE_JOB.work, f"{ms(speeds.time(plan.HUGE_JOB))} ms"]
    return table(["work", "time"], [*rows, huge])
