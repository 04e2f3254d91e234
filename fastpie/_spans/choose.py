"""Picks the solver, its precision and its band for a problem, and runs it."""

import math
from typing import NamedTuple

import numpy as np

from .._equation.stopping import FLOAT32_FLOOR, float32_rounding
from .._errors import ConvergenceError
from .._runtime.recent import Recent
from .domain import MOST_THINNESS, Domain
from .interface import RightSide, Solution, Solver
from .multigrid.solver import Multigrid

# The share of the tolerance that goes to interpolating beyond the bands.
_BAND_SHARE = 0.7
_LEAST_BAND = 6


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


def band_width(tolerance: float) -> int:
    """In cells. For the worst rim values within ±1, bands of width B are off by under 1 / B³."""
    return max(math.ceil(tolerance ** (-1 / 3)), _LEAST_BAND)


def bands_pay_from(tolerance: float) -> int:
    """The side of a mask's box from which bands are faster than whole levels. Measured."""
    return 130 + 13 * band_width(_BAND_SHARE * tolerance)


def choose_solver(domain: Domain, required: Requirements) -> SolverChoice:
    if required.solver in ("direct", "sor"):
        return SolverChoice(required.solver)
    # Whole-level multigrid beats the other two at every size, so `auto` only weighs the bands.
    band = 0
    if required.solver == "auto" and required.harmonic and not (domain.floating or domain.free_rim):
        band = band_width(_BAND_SHARE * required.tolerance)
        if min(domain.height, domain.width) < bands_pay_from(required.tolerance):
            band = 0
    # A harmonic right side lies next to fixed pixels, where its rounding does not spread.
    exact = required.exact or required.harmonic
    quiet, steady = float32_rounding(domain.height, domain.width, domain.free, required.tolerance)
    # With `end_exact` an exact right side is enough; but bands round too, which free edges add up.
    enough = quiet or (exact and not (band and any(domain.free)))
    if required.tolerance < FLOAT32_FLOOR or domain.floating or not enough:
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
        if self.domain.free_rim and required.solver in ("auto", "multigrid"):
            # Slow modes hide behind small corrections: see `suits_multigrid`.
            required = required._replace(tolerance=required.tolerance / MOST_THINNESS)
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
