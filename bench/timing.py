"""Times calls against each other, in turns, so that a slow spell of the machine hits them all."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

Key = TypeVar("Key")

MIN_TURNS, MAX_TURNS = 3, 9
ENOUGH_SECONDS = 3  # After these, no turn beyond the minimum begins.
SECONDS_PER_TURN = 0.05  # A quick call is repeated for this long.


class Call(NamedTuple):
    run: Callable[[], Any]
    reset: Callable[[], Any] = lambda: None  # Restores the inputs that `run` overwrites; not timed.


def _once(call: Call) -> float:
    call.reset()
    start = time.perf_counter()
    call.run()
    return time.perf_counter() - start


def _turn(call: Call) -> float:
    end, times = time.perf_counter() + SECONDS_PER_TURN, [_once(call)]
    while time.perf_counter() < end:
        times.append(_once(call))
    return statistics.median(times)


def take_turns(calls: Mapping[Key, Call], least: int = MIN_TURNS) -> dict[Key, float]:
    """The median seconds of each call, after one that compiles it and grows the heap."""
    for call in calls.values():
        _once(call)
    end, turns = time.perf_counter() + ENOUGH_SECONDS, []
    while len(turns) < least or (len(turns) < MAX_TURNS and time.perf_counter() < end):
        turns.append({key: _turn(call) for key, call in calls.items()})
    return {key: statistics.median(turn[key] for turn in turns) for key in calls}
