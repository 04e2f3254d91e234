"""The main figures in under three minutes, printed and not kept. Names pick some of them."""

import argparse
import statistics
from typing import NamedTuple

from . import heap, start_up
from .jobs import DROP_IN, MANY, OPENCV, OURS, PATCHES, Job
from .speed import time_in_groups
from .workload import LARGE, MODES, SMALL, SQUARE, STANDARD_SIZES


class Row(NamedTuple):
    """Jobs against OpenCV. Other pixels than RGB uint8 go against our own call on those."""

    who: str
    sizes: list
    mode: str = "normal"
    pixels: str = "uint8"

    def pairs(self) -> list[tuple[Job, Job]]:
        other = OPENCV if self.pixels == "uint8" else self.who
        return [
            (Job(self.who, size, self.mode, pixels=self.pixels), Job(other, size, self.mode))
            for size in self.sizes
        ]


ROWS = {
    "patches": [Row(who, [PATCHES]) for who in (MANY, OURS, DROP_IN)],
    "small": [Row(who, [SMALL], mode) for who in (OURS, DROP_IN) for mode in MODES],
    "standard": [Row(OURS, STANDARD_SIZES, mode) for mode in MODES],
    "drop-in": [Row(DROP_IN, STANDARD_SIZES)],
    "large": [Row(who, [LARGE]) for who in (OURS, DROP_IN)],
    **{
        pixels: [
            Row(OURS, [PATCHES], pixels=pixels),
            *(Row(OURS, [SQUARE], mode, pixels) for mode in MODES),
        ]
        for pixels in ("grey", "float32")
    },
}
NAMES = [*ROWS, "start"]


def _print_line(work: str, ours: float, name: str, theirs: float, ratio: str) -> None:
    print(f"{work:42} {1000 * ours:10.3f} ms   {name:>9} {1000 * theirs:10.3f} ms   {ratio}")


def _print_row(row: Row, times: dict[Job, float]) -> None:
    ratios = []
    for job, other in row.pairs():
        work = f"{job.who}, {job.work}"
        ours, theirs = times[job], times[other]
        ratios.append(theirs / ours)
        if other.who == OPENCV:
            _print_line(work, ours, "OpenCV", theirs, f"{theirs / ours:.1f}x as fast")
        else:
            share = f"{ours / theirs:.2f}x the time"
            _print_line(f"{work}, {job.pixels}", ours, "RGB uint8", theirs, share)
    if len(ratios) > 1:
        mean = statistics.geometric_mean(ratios)
        print(f"{f'{row.who}, geometric mean, {row.mode}':85}{mean:.1f}x as fast")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.tune", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; by default all")
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"{unknown[0]} is not one of {', '.join(NAMES)}")
    heap.restart_keeping_pages()
    rows, times = [row for name in names for row in ROWS.get(name, [])], {}
    for group in time_in_groups(job for row in rows for pair in row.pairs() for job in pair):
        times |= group
    for row in rows:
        _print_row(row, times)
    if "start" in names:
        start = start_up.measure(turns=1)
        for name, work in ("first", "first clone on an empty cache"), ("later", "a later process"):
            share = f"{start[name] / start['numba']:.1f}x the time"
            _print_line(work, start[name], "numba", start["numba"], share)


if __name__ == "__main__":
    main()
