"""Turns the results of each part of the benchmark into its tables, and the plot."""

from pathlib import Path
from typing import Any

from . import machine, other_tables, speed_tables, weighted_tables
from .markdown import replace_block
from .plot import plot

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "performance.md"

# A table stands after the marker that has its function's name.
TABLES = {
    "speed": [
        speed_tables.patches,
        speed_tables.sizes,
        speed_tables.masks,
        speed_tables.drop_in,
        speed_tables.drop_in_edits,
        speed_tables.solvers,
        speed_tables.edits,
        speed_tables.pixels,
        speed_tables.options,
    ],
    "memory": [other_tables.memory, other_tables.option_memory, other_tables.solver_memory],
    "start_up": [other_tables.start_up],
    "files": [other_tables.files],
    "editor": [other_tables.editor],
    "weighted": [weighted_tables.fields, weighted_tables.volumes],
    "weighted_scale": [weighted_tables.weighted_scale],
    "weighted_transforms": [weighted_tables.transforms],
    "mosaic": [weighted_tables.mosaics],
}


def write(part: str, results: Any) -> None:
    if part == "speed":
        results = speed_tables.Speeds(**results)
        replace_block(ROOT / "README.md", "speed", speed_tables.summary(results))
        plot(results, PAGE.with_suffix(".png"))
    for table in TABLES[part]:
        replace_block(PAGE, table.__name__, table(results))
    replace_block(PAGE, "machine", machine.describe())
