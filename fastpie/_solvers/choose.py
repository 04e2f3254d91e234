"""Picks the solver, its precision and its band for a problem, and runs it."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import ConvergenceError
from .._runtime.recent import Recent
from .domain import Domain, FreeEdges
from .interface import RightSide, Solution, Solver
from .multigrid.solver import Multigrid

# The share of the tolerance that goes to interpolating beyond the bands.
_BAND_SHARE = 0.7
_LEAST_BAND = 6
# Bands win once the mask's box is this many pixels, plus this many bands, across. Measured.
_CROSSOVER_PIXELS, _CROSSOVER_BANDS = 130, 13
# Planes store the whole box, and have one thread for each channel. Against bands they win up to
# this many pixels and those many bands across. Measured.
_SMALL_BOX, _LARGEST_PLANE, _LEAST_FILL, _PLANE_PIXELS = 10_000, 600_000, 0.3, 240
# float32 cannot hold a solution much closer than this.
_FLOAT32_FLOOR = 2e-6


class Requirements(NamedTuple):
    """What a solve must deliver. Sizes are in units of the data's range, which is at most 1."""

    solver: str
    tolerance: float
    harmonic: bool  # The right side is 0 wherever all four neighbours are unknowns.
    exact: bool  # float32 holds the right side exactly.
    workers: int


class SolverChoice(NamedTuple):
    """All that a solver's set-up depends on, besides the domain."""

    solver: str
    precision: type = np.float64
    band: int = 0
    end_exact: bool = True  # End on an exact residual.


_PLANES = [SolverChoice("planes", np.float32, 0, end_exact) for end_exact in (False, True)]


def _rounding(height: int, width: int, free: FreeEdges, tolerance: float) -> tuple[bool, bool]:
    """Whether float32 rounding, which A's inverse amplifies, stays within half of the tolerance.

    First for errors at random, and then for those of a rough solution's residual, which in a
    repeating texture lean to one side. Both gains are measured.
    """
    top, bottom, left, right = free
    # A free edge mirrors the box, which doubles the way from one Dirichlet side to the other.
    down = math.inf if top and bottom else height * (1 + top + bottom)
    across = math.inf if left and right else width * (1 + left + right)
    gain = min(down * max(1, down / width) ** 0.5, across * max(1, across / height) ** 0.5)
    return 1e-7 * (10 + 0.15 * gain) < tolerance / 2, 2e-9 * min(down, across) ** 2 < tolerance / 2


def band_width(tolerance: float) -> int:
    """In cells. For the worst rim values within ±1, bands of width B are off by under 1 / B³."""
    return max(math.ceil(tolerance ** (-1 / 3)), _LEAST_BAND)


def choose_planes(
    selected: np.ndarray,
    free: FreeEdges,
    tolerance: float,
    harmonic: bool,
    exact: bool,
    slow_spans: bool,
) -> SolverChoice | None:
    """The planar solver, if it meets the tolerance on this map of a box and is the faster.

    `slow_spans` says that they would have idle lanes (grey), or a costly right side.
    """
    height, width = selected.shape
    if tolerance < _FLOAT32_FLOOR or (free.top and free.bottom) or (free.left and free.right):
        return None
    if height * width > _SMALL_BOX:
        band = band_width(_BAND_SHARE * tolerance)
        crossover = (_PLANE_PIXELS + _CROSSOVER_BANDS * band) * (1 + slow_spans)
        banded = harmonic and min(height, width) > crossover
        if banded or height * width > _LARGEST_PLANE * (10 if slow_spans else 1):
            return None
        if np.count_nonzero(selected[::4]) * 4 < _LEAST_FILL * height * width:
            return None
    quiet, steady = _rounding(height, width, free, tolerance)
    if not (quiet or exact or harmonic):
        return None
    return _PLANES[any(free) or not (quiet and (harmonic or (exact and steady)))]


def choose_solver(domain: Domain, required: Requirements) -> SolverChoice:
    if required.solver in ("direct", "sor"):
        return SolverChoice(required.solver)
    # Whole-level multigrid beats the other two at every size, so `auto` only weighs the bands.
    band = 0
    if required.solver == "auto" and required.harmonic and not domain.floating:
        band = band_width(_BAND_SHARE * required.tolerance)
        if min(domain.height, domain.width) < _CROSSOVER_PIXELS + _CROSSOVER_BANDS * band:
            band = 0
    # A harmonic right side lies next to fixed pixels, where its rounding does not spread.
    exact = required.exact or required.harmonic
    quiet, steady = _rounding(domain.height, domain.width, domain.free, required.tolerance)
    # With `end_exact` an exact right side is enough; but bands round too, which free edges add up.
    enough = quiet or (exact and not (band and any(domain.free)))
    if required.tolerance < _FLOAT32_FLOOR or domain.floating or not enough:
        return SolverChoice("multigrid", np.float64, band)
    return SolverChoice(
        "multigrid",
        np.float32,
        band,
        end_exact=not (exact and quiet and (steady or required.harmonic)),
    )


def set_up(domain: Domain, choice: SolverChoice, workers: int) -> Solver:
    if choice.solver == "direct":
        from .direct import Direct

        return Direct(domain, workers)
    if choice.solver == "sor":
        from .sor import Sor

        return Sor(domain, workers)
    return Multigrid(domain, choice.precision, choice.band, choice.end_exact, workers)


class DomainSolvers:
    """A domain, and the solvers that have been set up for it."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self._solvers: Recent[Solver] = Recent(3)

    def solve(self, right_side: RightSide, required: Requirements) -> Solution:
        choice = choose_solver(self.domain, required)
        try:
            return self._solve(choice, right_side, required)
        except ConvergenceError:
            if choice.precision is np.float64:
                raise
        # A solution far larger than the data outgrows float32.
        return self._solve(
            choice._replace(precision=np.float64, end_exact=True), right_side, required
        )

    def _solve(
        self, choice: SolverChoice, right_side: RightSide, required: Requirements
    ) -> Solution:
        solver = self._solvers.get(choice, lambda: set_up(self.domain, choice, required.workers))
        tolerance = required.tolerance * (1 - _BAND_SHARE if choice.band else 1)
        return solver.solve(right_side, tolerance, required.workers)
