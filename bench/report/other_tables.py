"""The tables of memory, start-up, files and the editor."""

from typing import Any

from ..jobs import size_name
from ..plan import MEMORY, OPTION_MEMORY_SIZE, SOLVER_MEMORY_SIZE
from ..workload import LARGE, MODES
from .markdown import bold_times, ms, number, table, times
from .speed_tables import LABELS


def _megabytes(count: int) -> str:
    return f"{count / 1e6:.0f} MB"


def memory(results: dict[str, Any]) -> str:
    rows = [
        [f"{jobs[0].pixels}, {jobs[0].mask}", *(number(results["clones"][str(j)]) for j in jobs)]
        for jobs in MEMORY
    ]
    return table([f"`seamless_clone`, {size_name(LARGE)}", *MODES], rows)


def option_memory(results: dict[str, Any]) -> str:
    rows = [[what, number(used)] for what, used in results["options"].items()]
    return table([size_name(OPTION_MEMORY_SIZE), "bytes"], rows)


def solver_memory(results: dict[str, Any]) -> str:
    rows = [[LABELS.get(who, who), number(used)] for who, used in results["solvers"].items()]
    return table([f"{size_name(SOLVER_MEMORY_SIZE)}, blob", "normal"], rows)


def start_up(seconds: dict[str, float]) -> str:
    programs = {
        "numba": "`import numba`",
        "first": "a clone, on an empty cache",
        "later": "a clone, in a later process",
    }
    rows = [
        [text, number(seconds[name]), times(seconds[name] / seconds["numba"])]
        for name, text in programs.items()
    ]
    return table(["process", "seconds", "time over `import numba`'s"], rows)


def files(results: dict[str, Any]) -> str:
    rates, workers = results["rates"], f"{results['workers']} workers"
    rows = [
        [f"`fastpie.batch.run` with {workers}, jobs a second", number(rates["ours"])],
        [f"OpenCV's loop with {workers}, jobs a second", number(rates["opencv"])],
        ["speed-up", bold_times(rates["ours"] / rates["opencv"])],
    ]
    for jobs, peak in results["memory"].items():
        rows.append([f"peak memory with {jobs} jobs", _megabytes(peak)])
    for kind, (seconds, peak) in results["disk"].items():
        work = f"2000x2000 into 40000x40000 RGB on disk, {kind}"
        rows.append([work, f"{ms(seconds)} ms, {_megabytes(peak)}"])
    return table(["work", "figure"], rows)


def editor(results: dict[str, list[float]]) -> str:
    rows = [
        [name, ms(frame), ms(opencv), bold_times(opencv / frame)]
        for name, (frame, opencv) in results.items()
    ]
    return table(["drag", "frame", "one OpenCV call", "speed-up"], rows)
