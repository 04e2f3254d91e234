"""The tables of the weighted solver, the transforms and mosaics."""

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
    head = ["for each unknown", "ns", "ns at ten times", "bytes", "bytes at ten times"]
    return table(head, rows)


def transforms(results: dict[str, Any]) -> str:
    rows = [
        [
            name,
            f"{row['error']:.0e}",
            ms(row["ours"]),
            ms(row["theirs"]),
            f"{row['theirs'] / row['ours']:.2f}x",
        ]
        for name, row in results.items()
    ]
    return table(["problem", "error", "fastpie", "SciPy", "speed"], rows)


_MOSAIC_NAMES = {
    "plain": "`blend_mosaic`",
    "match": "with `match=True`",
    "cut": 'and `seams="cut"`',
    "OpenCV": "OpenCV, given the seams",
    "OpenCV, cut": "OpenCV with a graph cut",
    "command": "`fastpie mosaic`",
    ".tif": "400 MP to a TIFF",
    ".zarr": "400 MP to Zarr",
}


def mosaics(results: dict[str, Any]) -> str:
    def row(size: str, who: str, found: dict[str, float]) -> list[str]:
        peak = f"{found['bytes'] / 1e9:.2f}" if "bytes" in found else ""
        return [
            size,
            _MOSAIC_NAMES.get(who, who),
            f"{found['seconds']:.2f}",
            f"{found['error']:.1f}",
            peak,
        ]

    rows = [
        row(size, who, found)
        for kind in ("in_memory", "on_files")
        for size, contenders in results[kind].items()
        for who, found in contenders.items()
    ]
    rows += [row("64 files", who, found) for who, found in results["huge"].items()]
    rows += [
        row(f"{int(n):,} tiles of 128²", "matched and cut", found)
        for n, found in results["many_tiles"].items()
    ]
    return table(["tiles", "joined by", "seconds", "error", "peak GB"], rows)
