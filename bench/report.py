"""Turns measurements into the tables and the plot of docs/performance.md."""

import json
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .jobs import Job
from .plan import (
    CONTENDERS,
    DTYPES,
    EDITS,
    GROUPS,
    HUGE,
    LARGE,
    MODES,
    PHASES,
    SIZES,
    SOLVER_SIZES,
    SQUARE,
    TWINS,
)
from .workload import HARD_MASKS, STANDARD_SIZES, Size, make_mask


class Results:
    def __init__(self, path: Path) -> None:
        self.raw = json.loads(path.read_text())
        self._turns, self.errors = defaultdict(list), {}
        for entry in self.raw["benchmarks"]:
            info = entry["extra_info"]
            self._turns[entry["params"]["group"], info["job"]].append(entry["stats"]["median"])
            if "error" in info:
                self.errors[info["job"]] = info["error"]

    def time(self, group: str, job: Job) -> float:
        return statistics.median(self._turns[group, str(job)])

    def ratio(self, group: str, slow: int, fast: int) -> float:
        """Between two jobs of a group, by their positions."""
        return self.time(group, GROUPS[group][slow]) / self.time(group, GROUPS[group][fast])

    def speed_up(self, group: str, mode: str) -> float:
        return self.ratio(group, *((1, 0) if mode == "normal" else (3, 2)))

    def bytes_per_pixel(self, job: Job) -> float:
        mask = make_mask(job.size)
        return self.raw["memory"][str(job)] / (mask.any(axis=0).sum() * mask.any(axis=1).sum())


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 1 else f"{value:.2g}"


def _ms(seconds: float) -> str:
    return _number(seconds * 1000)


def _times(ratio: float) -> str:
    return _number(ratio) + "x"


def _name(size: Size) -> str:
    return f"{size[0]}x{size[1]}"


def _pixels(size: Size) -> int:
    return size[0] * size[1]


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---", *["---:"] * (len(head) - 1)], *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _machine(results: Results) -> str:
    machine, versions = results.raw["machine_info"], results.raw["versions"]
    listed = ", ".join(f"{name} {version}" for name, version in versions.items())
    cpu = machine["cpu"]
    vectors = (
        "AVX-512"
        if "avx512f" in cpu["flags"]
        else "AVX2"
        if "avx2" in cpu["flags"]
        else cpu["arch"]
    )
    return (
        f"Measured on {cpu['count']} cores of an {cpu['brand_raw']} ({vectors}), with Python "
        f"{machine['python_version']}, {listed}."
    )


def _sizes(results: Results) -> str:
    rows = []
    for size in SIZES:
        group, row = f"size {size}", [_name(size)]
        for mode in MODES:
            row += [_ms(results.time(group, Job(who, size, mode))) for who in ("auto", "OpenCV")]
            row.append(f"**{_times(results.speed_up(group, mode))}**")
        rows.append(
            [*row, _ms(results.time(group, Job("paste", size))), _times(results.ratio(group, 0, 4))]
        )
    row = ["geometric mean, 256x256 to 2048x2048"]
    for mode in MODES:
        ratios = [results.speed_up(f"size {size}", mode) for size in STANDARD_SIZES]
        row += ["", "", f"**{_times(statistics.geometric_mean(ratios))}**"]
    head = [
        "size",
        "normal",
        "OpenCV",
        "speed-up",
        "mixed",
        "OpenCV",
        "speed-up",
        "paste",
        "normal / paste",
    ]
    return _table(head, [*rows, [*row, "", ""]])


def _solvers(results: Results) -> str:
    rows = [
        [
            who,
            *(_ms(results.time(f"solvers {size}", Job(who, size))) for size in SOLVER_SIZES),
            f"{max(results.errors[str(Job(who, size))] for size in SOLVER_SIZES):.2f}",
            f"{results.bytes_per_pixel(Job(who, SQUARE)):,.0f}",
        ]
        for who in CONTENDERS
    ]
    return _table(["", *map(_name, SOLVER_SIZES), "largest error", "bytes per pixel"], rows)


def _masks(results: Results) -> str:
    rows = [
        [mask, *(_times(results.speed_up(f"mask {mask}", m)) for m in MODES)] for mask in HARD_MASKS
    ]
    return _table(["mask", *MODES], rows)


def _edits(results: Results) -> str:
    ratios = [_times(results.ratio("edits", position, 0)) for position in range(1, len(EDITS) + 1)]
    return _table(["edit", "time over a mixed clone's"], zip(EDITS, ratios, strict=True))


def _drop_in(results: Results) -> str:
    rows = []
    for position, twin in enumerate(TWINS):
        jobs = 2 * position + 1, 2 * position
        ratios = [results.ratio(f"drop-in {size}", *jobs) for size in STANDARD_SIZES]
        name = f"seamlessClone, {twin}" if twin in MODES else twin
        rows.append(
            [name, *map(_times, ratios), f"**{_times(statistics.geometric_mean(ratios))}**"]
        )
    return _table(["function", *map(_name, STANDARD_SIZES), "geometric mean"], rows)


def _others(results: Results) -> str:
    ratio, start = results.ratio, results.raw["start_up"]
    growth = _pixels(LARGE) / _pixels(SQUARE)
    figures = [
        ("a prepared `Region`, 1080x1920, normal: speed-up over OpenCV", ratio("region", 1, 0)),
        ("two threads, 2048x2048, mixed: speed-up over one", ratio("threads", 0, 1)),
        *(
            (f"{DTYPES[k]}, 1024x1024, {mode}: time over uint8's", ratio("dtypes", base + k, base))
            for base, mode in zip((0, len(DTYPES)), MODES, strict=True)
            for k in range(1, len(DTYPES))
        ),
        *(
            (
                f"3000x4000, {m}: time per pixel over 1024x1024's",
                ratio(f"growth {m}", 1, 0) / growth,
            )
            for m in MODES
        ),
        (
            "10000x10000, normal: time per pixel over 3000x4000's",
            ratio("scale", 1, 0) * _pixels(LARGE) / _pixels(HUGE),
        ),
        (
            "128x128 with `out=target`: time in a 20000x20000 target over a small one",
            ratio("target", 1, 0),
        ),
        (
            f"first process ever ({start['first']:.0f} s): time over `import numba`'s",
            start["first"] / start["numba"],
        ),
        (
            f"a later process ({start['later']:.1f} s): time over `import numba`'s",
            start["later"] / start["numba"],
        ),
    ]
    rows = [[text, _times(value)] for text, value in figures]
    for mode in MODES:
        used = results.bytes_per_pixel(Job("auto", LARGE, mode))
        rows.append([f"3000x4000, {mode}: bytes per pixel", _number(used)])
    return _table(["work", "figure"], rows)


def _files(results: Results) -> str:
    files = results.raw["files"]
    rows = [
        ["`fastpie.batch.run`, jobs a second", _number(files["rate"])],
        ["OpenCV's loop, jobs a second", _number(files["opencv"])],
        ["speed-up", f"**{_times(files['rate'] / files['opencv'])}**"],
        *(
            [f"peak memory with {jobs} jobs", f"{peak / 1e6:.0f} MB"]
            for jobs, peak in files["memory"].items()
        ),
        *(
            [
                f"2000x2000 into 40000x40000 RGB on disk, {kind}",
                f"{_ms(seconds)} ms, {peak / 1e6:.0f} MB",
            ]
            for kind, (seconds, peak) in files["disk"].items()
        ),
    ]
    return _table(["work", "figure"], rows)


def _editor(results: Results) -> str:
    rows = [
        [name, _ms(frame), _ms(opencv), f"**{_times(opencv / frame)}**"]
        for name, (frame, opencv) in results.raw["editor"].items()
    ]
    return _table(["drag", "frame", "one OpenCV call", "speed-up"], rows)


def _phases(results: Results) -> str:
    phases = results.raw["phases"]
    rows = [
        [f"{_name(job.size)}, {job.mode}", *map(_ms, phases[str(job)].values())] for job in PHASES
    ]
    return _table(["", *phases[str(PHASES[0])]], rows)


_TABLES = _machine, _sizes, _solvers, _masks, _edits, _drop_in, _others, _files, _editor, _phases


def plot(results: Results, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes: Any = figure.subplots()
    lines = [
        ("spsolve", "solvers", "spsolve", "normal", "0.6"),
        ("PyAMG", "solvers", "PyAMG", "normal", "tab:purple"),
        ("cv2.seamlessClone", "size", "OpenCV", "normal", "tab:red"),
        ("fastpie, mixed", "size", "auto", "mixed", "tab:green"),
        ("fastpie, normal", "size", "auto", "normal", "tab:blue"),
        ("masked paste", "size", "paste", "normal", "0.2"),
    ]
    for label, group, who, mode, colour in lines:
        sizes = SIZES if group == "size" else SOLVER_SIZES[1:]
        times = [1000 * results.time(f"{group} {size}", Job(who, size, mode)) for size in sizes]
        axes.loglog([_pixels(size) for size in sizes], times, "o-", ms=4, color=colour, label=label)
    axes.set(xlabel="pixels in the image", ylabel="milliseconds per call")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    figure.savefig(path, dpi=100)


def write_tables(results: Results, path: Path) -> None:
    """Replace what stands between each pair of markers."""
    text = path.read_text()
    for make in _TABLES:
        marker = f"<!-- {make.__name__[1:]} -->"
        before, _, after = re.split(f"{marker}(.*?)<!-- end -->", text, flags=re.DOTALL)
        text = f"{before}{marker}\n{make(results)}\n<!-- end -->{after}"
    path.write_text(text)
