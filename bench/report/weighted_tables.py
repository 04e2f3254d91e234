"""The tables of the weighted solver."""

from statistics import geometric_mean
from typing import Any

from ..weighted_workload import FIELD_SIDE, FIELDS, VOLUME_SIDE
from .markdown import bold_times, ms, number, table, times

_SPEED_UPS = ["speed-up", "with `workers=1`"]


def _ratios(row: dict[str, float]) -> list[float]:
    return [row["theirs"] / row["ours"], row["theirs"] / row["one thread"]]


def _speed_ups(ratios: list[float]) -> list[str]:
    return [bold_times(ratios[0]), times(ratios[1])]


def _cells(row: dict[str, float]) -> list[str]:
    return [ms(row["ours"]), ms(row["theirs"]), *_speed_ups(_ratios(row))]


def fields(results: dict[str, Any]) -> str:
    found = results["fields"]
    rows = [[FIELDS[name], f"{row['error']:.0e}", *_cells(row)] for name, row in found.items()]
    means = [geometric_mean(each) for each in zip(*map(_ratios, found.values()), strict=True)]
    rows.append(["geometric mean", "", "", "", *_speed_ups(means)])
    return table([f"{FIELD_SIDE}x{FIELD_SIDE}", "error", "`integrate`", "PyAMG", *_SPEED_UPS], rows)


def volumes(results: dict[str, Any]) -> str:
    rows = [[shape, *_cells(row)] for shape, row in results["volumes"].items()]
    return table([f"mask in {VOLUME_SIDE}³", "`clone_volume`", results["peer"], *_SPEED_UPS], rows)


def weighted_scale(results: dict[str, Any]) -> str:
    rows = [
        [
            FIELDS.get(name, "a ball in a volume"),
            *(number(1e9 * each) for each in row["seconds"]),
            *map(number, row["bytes"]),
        ]
        for name, row in results["sizes"].items()
    ]
    seconds, peak = results["mosaic"]
    head = ["for each unknown", "ns", "ns at ten times", "bytes", "bytes at ten times"]
    return (
        f"{table(head, rows)}\n\nA 50-megapixel RGB mosaic of 16 tiles takes {number(seconds)} s, "
        f"and the whole process peaks at {peak / 1e9:.2f} GB."
    )
