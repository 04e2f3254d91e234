"""Time per call against image size."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..jobs import DROP_IN, OPENCV, OURS, Job
from ..plan import SIZES
from .speed_tables import Speeds

LINES = [
    ("spsolve", "spsolve", "normal", "0.6"),
    ("PyAMG", "PyAMG", "normal", "tab:purple"),
    ("pietorch", "pietorch", "normal", "tab:brown"),
    ("cv2.seamlessClone", OPENCV, "normal", "tab:red"),
    ("fastpie's drop-in", DROP_IN, "normal", "tab:orange"),
    ("fastpie, mixed", OURS, "mixed", "tab:green"),
    ("fastpie, normal", OURS, "normal", "tab:blue"),
    ("masked paste", "paste", "normal", "0.2"),
]


def plot(speeds: Speeds, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes: Any = figure.subplots()
    for label, who, mode, colour in LINES:
        if sizes := [size for size in SIZES if speeds.has(Job(who, size, mode))]:
            pixels = [height * width for height, width in sizes]
            times = [1000 * speeds.time(Job(who, size, mode)) for size in sizes]
            axes.loglog(pixels, times, "o-", ms=4, color=colour, label=label)
    axes.set(xlabel="pixels in the image", ylabel="milliseconds per call")
    axes.grid(alpha=0.3)
    figure.legend(fontsize="small", loc="outside right upper")
    figure.savefig(path, dpi=100)
