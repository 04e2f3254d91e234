"""Threads that share one kernel's work, and meet inside it.

Through Python, threads take 50 µs to meet; a multigrid solve needs that a hundred times. So each
member of a team runs the same kernel, which is a row of phases:

    part = claim(team, parts, FIRST)
    while part >= 0:
        ...
        part = claim(team, parts, part)

A member waits only for parts that another is working on. One that starts late, or never, holds up
nobody: it finds the earlier phases done, and their results still on the board.
"""

import os
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from .compile import inline, outline
from .lanes import peek, poke
from .lanes_llvm import Call, native, returns
from .threads import run_together

FIRST = -1
# The board has a cache line for the count of finished parts and for each member; then reports.
_LINE = 8
_DONE, _CLAIMED, _GOAL, _REPORTS = range(4)
_PATIENT_SPINS = 20_000  # Half a millisecond. To give way sooner loses the core in every phase.

_lock = threading.Lock()  # For the Python twins of the atomic operations.


class Team(NamedTuple):
    board: np.ndarray
    size: int
    member: int


def _atomic(operation: str) -> Any:
    def emit(call: Call) -> Any:
        pointer = call.pointer(call.number(1))
        if operation == "load":
            return call.builder.load_atomic(pointer, "acquire", 8)
        return call.builder.atomic_rmw(operation, pointer, call.number(2), "acq_rel")

    return native(returns(lambda *_: types.int64)(emit))


@_atomic("load")
def _read(board: np.ndarray, at: int) -> int:
    return int(board[at])


@_atomic("add")
def _add(board: np.ndarray, at: int, value: int) -> None:
    with _lock:
        board[at] += value


@_atomic("max")
def _raise_to(board: np.ndarray, at: int, value: int) -> int:
    """Return what it was before."""
    with _lock:
        before, board[at] = int(board[at]), max(board[at], value)
    return before


@returns(lambda: types.none)
def _yield(call: Call) -> None:
    name = "SwitchToThread" if os.name == "nt" else "sched_yield"
    if llvm.address_of_symbol(name):
        kind = ir.FunctionType(ir.IntType(32), [])
        call.builder.call(cgutils.get_or_insert_function(call.builder.module, kind, name), [])


@returns(lambda: types.none)
def _spin_hint(call: Call) -> None:
    if llvm.get_process_triple().startswith("x86_64"):
        kind = ir.FunctionType(ir.VoidType(), [])
        pause = cgutils.get_or_insert_function(call.builder.module, kind, "llvm.x86.sse2.pause")
        call.builder.call(pause, [])


@native(_spin_hint)
def _pause() -> None:
    """Leave the core's units to its other thread."""


@native(_yield)
def _give_way() -> None:
    time.sleep(0)


@outline
def claim(team: Team, parts: int, finished: int) -> int:
    """Hand in a part, and get another; or wait for the last ones, and get -1.

    There are at most as many parts as members. Each tries its own first, which is in its cache.
    """
    board, size, member = team
    if size == 1:
        return finished + 1 if finished + 1 < parts else -1
    if finished != FIRST:
        _add(board, _DONE, 1)
    own = (member + 1) * _LINE
    goal = peek(board, own + _GOAL) + parts
    for turn in range(member, member + parts):
        if _raise_to(board, (turn % parts + 1) * _LINE + _CLAIMED, goal) < goal:
            return turn % parts
    spins = 0
    while _read(board, _DONE) < goal:
        _pause()
        spins += 1
        if spins > _PATIENT_SPINS:  # The other thread may be waiting for this core.
            _give_way()
    poke(board, own + _GOAL, goal)
    return -1


@inline
def _report_at(team: Team) -> int:
    return (team.size + 1) * _LINE + peek(team.board, (team.member + 1) * _LINE + _REPORTS)


@inline
def report(team: Team, value: float) -> None:
    """While working on a part. The bits of floats that are not negative sort as the floats do."""
    _raise_to(team.board, _report_at(team), np.float64(value).view(np.int64))


@inline
def largest_report(team: Team) -> float:
    """Of those since the last call. Every member calls it at the same points, between phases."""
    bits, count = _read(team.board, _report_at(team)), (team.member + 1) * _LINE + _REPORTS
    poke(team.board, count, peek(team.board, count) + 1)
    return np.int64(bits).view(np.float64)


@inline
def board_size(members: int, reports: int) -> int:
    return (members + 2 + reports // _LINE) * _LINE


def run_as_team(function: Callable[..., bool], size: int, reports: int, *arguments: Any) -> bool:
    """Call a kernel, whose first argument is a `Team`, on `size` threads."""
    board = np.zeros(board_size(size, reports), np.int64)
    if size == 1:
        return function(Team(board, 1, 0), *arguments)

    def work(member: int) -> bool:
        try:
            return function(Team(board, size, member), *arguments)
        except Exception:
            board[_DONE] = 1 << 62  # Or the others would wait for its part.
            raise

    return run_together(work, [(member,) for member in range(size)])[0]
