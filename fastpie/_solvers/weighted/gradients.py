"""Flexible conjugate gradients on the black cells, with the red ones eliminated exactly.

Each red cell always meets its own equation, which halves both the vectors and the passes.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..._runtime.threads import run_together
from . import passes
from .hierarchy import GraphHierarchy
from .kcycle import k_cycle, make_work
from .lattice import PACKED, Colour, Stencil

_CELLS_PER_THREAD = 30_000
_NO_RIGHT_SIDE = np.zeros(0)

# Steps that shrink by a rate r leave r / (1 - r) times the last one to go. The rate is the worst
# of the last few, and the first steps, which show only the fast modes, count as slow.
_RATE_FLOOR, _RATE_CEILING, _FIRST_RATE, _RATES_KEPT = 0.5, 0.9, 0.8, 3
# A region on a thin bridge can lag unseen for a few steps. On 900 ragged mosaics, stopped at every
# iteration, the error was at worst 2.4 times the estimate.
_SAFETY = 2.6
_PATIENCE = 60  # Iterations in which the steps must halve.


class _Sweeper:
    """Runs passes over one colour, a strip for each thread."""

    def __init__(self, colour: Colour, workers: int) -> None:
        count = max(min(workers, colour.size // _CELLS_PER_THREAD), 1)
        cuts = colour.runs[:, PACKED].searchsorted(np.arange(1, count) * colour.size // count)
        self._strips = [strip.reshape(-1) for strip in np.split(colour.runs, cuts)]

    def __call__(self, function: Callable[..., Any], *arguments: Any) -> list[Any]:
        return run_together(function, [(strip, *arguments) for strip in self._strips])


def _error_after(steps: list[float]) -> float:
    recent = steps[-_RATES_KEPT - 1 :]
    rates = [after / before for before, after in pairwise(recent)]
    floor = _RATE_FLOOR if len(rates) == _RATES_KEPT else _FIRST_RATE
    rate = min(max([floor, *rates]), _RATE_CEILING)
    return _SAFETY * steps[-1] * rate / (1 - rate)


class ConjugateGradients:
    """One solve. `z` holds the right side at first, and the solution after `run`."""

    def __init__(
        self,
        stencil: Stencil,
        colours: tuple[Colour, Colour],
        hierarchy: GraphHierarchy,
        z: np.ndarray,
        workers: int,
    ) -> None:
        red, black = colours
        self._stencil, self._hierarchy, self._z = stencil, hierarchy, z
        self._red, self._black = _Sweeper(red, workers), _Sweeper(black, workers)
        self._red_parent = np.empty(red.size, np.int32)
        self._red(passes.pack, hierarchy.parent, self._red_parent)
        # The lattice and the coarse levels never need their scratch at the same time.
        scratch = np.empty(max(red.size, black.size, hierarchy.levels.share.size))
        sums = np.empty(len(black.runs) * passes.SUM_COUNT)
        x, r, p, q = np.zeros((4, black.size))
        self._vectors = passes.LatticeVectors(x, r, p, q, scratch, sums)
        self._work = make_work(hierarchy.levels, scratch)

    def _eliminate_red(self) -> tuple[np.ndarray | slice, np.ndarray]:
        """Move the red cells' right side into `r`. Return it too, without its zeros if many."""
        stencil, z, r, scratch = self._stencil, self._z, self._vectors.r, self._vectors.product
        b = scratch[: self._red_parent.size]
        self._red(passes.pack, z, b)
        given = b != 0
        places = np.flatnonzero(given) if 4 * np.count_nonzero(given) < b.size else slice(b.size)
        values = b[places].copy()
        self._black(passes.pack, z, r)
        self._red(passes.relax_from_zero, stencil, z, b)
        self._black(passes.gather, stencil, z, scratch)
        r += scratch[: r.size]
        return places, values

    def _precondition(self) -> None:
        """One cycle on the residual, into `z`."""
        stencil, z, r = self._stencil, self._z, self._vectors.r
        levels, parent = self._hierarchy.levels, self._red_parent
        coarse_b, coarse_x = (each[: levels.node_starts[1]] for each in self._work[:2])
        self._black(passes.relax_from_zero, stencil, z, r)
        self._red(passes.gather, stencil, z, self._vectors.product)
        coarse_b.fill(0)
        passes.restrict(parent, self._vectors.product, coarse_b)
        coarse_b *= self._hierarchy.scale
        k_cycle(levels, self._work)
        coarse_x *= self._hierarchy.scale
        self._red(passes.prolong, z, parent, coarse_x)
        self._black(passes.relax, stencil, z, r)
        self._red(passes.relax, stencil, z, _NO_RIGHT_SIDE)

    def _iterate(self, tolerance: float, share: float) -> list[float]:
        z, vectors, energy = self._z, self._vectors, math.inf
        steps: list[float] = []
        errors: list[float] = []
        while True:
            self._precondition()
            self._black(passes.measure, self._stencil, z, vectors)
            own, shared, gain = (float(vectors.sums[n :: passes.SUM_COUNT].sum()) for n in range(3))
            turn = -shared / energy
            energy = own + turn * shared
            if not 0 < energy < math.inf:  # Solved to the last bit, or else broken down.
                self._black(passes.pack, z, vectors.p)
                return [*errors, _error_after([float(np.abs(vectors.p).max())])]
            length = gain / energy
            largest = self._black(passes.advance, z, vectors, turn, length)
            correction, direction, size = np.max(largest, axis=0).tolist()
            # Heavy cells set the step's length, so the light ones are judged by `z` too.
            steps.append(max(correction, abs(length) * direction))
            errors.append(_error_after(steps))
            stalled = len(steps) > _PATIENCE and 2 * min(steps) > min(steps[:-_PATIENCE])
            if stalled or errors[-1] <= max(tolerance, share * size):
                return errors

    def run(self, tolerance: float, share: float) -> list[float]:
        """Stop at an error of `tolerance`, or of a `share` of the largest value, or on a stall.

        Return the estimate of the error after each iteration.
        """
        places, values = self._eliminate_red()
        x, r, red_b = self._vectors.x, self._vectors.r, self._vectors.product
        errors = [0.0]
        if largest := float(max(r.max(initial=0), -r.min(initial=0))):
            unit = math.ldexp(0.5, math.frexp(largest)[1])  # Keeps the energies within float64.
            r /= unit
            errors = [unit * error for error in self._iterate(tolerance / unit, share)]
            x *= unit
        self._black(passes.unpack, self._z, x)
        red_b.fill(0)
        red_b[places] = values
        self._red(passes.relax, self._stencil, self._z, red_b)
        return errors
