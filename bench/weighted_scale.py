"""The weighted solver's time and memory for each unknown, at two sizes a factor of ten apart."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import fastpie

from . import heap
from .memory import status
from .timing import Call, take_turns
from .weighted_workload import FIELD_SIDE, FIELDS, VOLUME_SIDE, field, volume

TIMES = 10


def _call(name: str, times: float) -> tuple[Callable[[], np.ndarray], int]:
    """A call on `times` the usual number of pixels, and its unknowns."""
    if name == "volume":
        source, target, mask = volume(round(VOLUME_SIDE * times ** (1 / 3)))
        return partial(fastpie.clone_volume, source, target, mask), int(mask.sum())
    _, differences, weights = field(name, round(FIELD_SIDE * times**0.5))
    unknowns = np.pad(weights[0] > 0, ((0, 1), (0, 0))) | np.pad(weights[1] > 0, ((0, 0), (0, 1)))
    return partial(fastpie.integrate, differences, weights=weights), int(unknowns.sum())


def _seconds(name: str) -> list[float]:
    calls = [_call(name, times) for times in (1, TIMES)]
    seconds = take_turns({count: Call(run) for run, count in calls})
    return [each / count for count, each in seconds.items()]


def _bytes(name: str, times: float) -> float:
    """The rise in peak resident memory during a call."""
    _call(name, 0.01)[0]()
    run, count = _call(name, times)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = status("VmRSS")
    run()
    return (status("VmHWM") - before) / count


def measure() -> dict[str, Any]:
    probe = partial(heap.in_a_new_process, heap.RETURN_PAGES, _bytes)
    return {
        "sizes": {
            name: {"bytes": [probe(name, times) for times in (1, TIMES)], "seconds": _seconds(name)}
            for name in (*FIELDS, "volume")
        },
    }
