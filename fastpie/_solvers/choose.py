"""Picks the solver, its precision and its band for a problem, and runs it."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import ConvergenceError
from .._runtime.recent import Recent
from .domain import Domain
from .interface import RightSide, Solution, Solver
from .multigrid.solver import Multigrid

# The share of the tolerance that goes to interpolating inside the bands.
_BAND_SHARE = 0.6
_LEAST_BAND = 8
# Bands pay once they leave this share of the pixels, or less.
_BAND_CROSSOVER = 0.4


class Demand(NamedTuple):
    """What a solve must deliver. Sizes are in units of the data's range, which is at most 1."""

    solver: str
    tolerance: float
    harmonic: bool  # The right side is 0 wherever all four neighbours are unknowns.
    workers: int


class Plan(NamedTuple):
    """All that a solver's set-up depends on, besides the domain."""

    solver: str
    precision: type[np.floating] = np.float64
    band: int = 0


def _precision(domain: Domain, tolerance: float) -> type[np.floating]:
    """float32, unless its rounding noise, which A's inverse amplifies, could use up `tolerance`."""
    axes = (
        (domain.height, domain.width, domain.free[:2]),
        (domain.width, domain.height, domain.free[2:]),
    )
    gain = math.inf
    for length, across, free in axes:
        if not all(free):
            reach = length * (1 + any(free))
            gain = min(gain, 0.15 * reach * math.sqrt(max(1, reach / across)))
    return np.float32 if 1e-7 * (10 + gain) < tolerance else np.float64


def _band(domain: Domain, tolerance: float) -> int:
    """The width of the bands in cells, or 0 where whole levels are faster.

    A harmonic function whose values span M has second derivatives of at most 4M / (pi d²) at
    distance d from the rim. Spacing s interpolates it within s² / 8 times that, and is used
    from d = band * s / 2 on. The correction spans at most twice the data's range.
    """
    band = max(math.ceil(math.sqrt(4 / math.pi / (_BAND_SHARE * tolerance))), _LEAST_BAND)
    if domain.floating or 4 * band > _BAND_CROSSOVER * min(domain.height, domain.width):
        return 0
    return band


def make_plan(domain: Domain, demand: Demand) -> Plan:
    if demand.solver in ("direct", "sor"):
        return Plan(demand.solver)
    # Whole-level multigrid beats the other two at every size, so `auto` only weighs the bands.
    adaptive = demand.solver == "auto" and demand.harmonic
    band = _band(domain, demand.tolerance) if adaptive else 0
    return Plan("multigrid", _precision(domain, demand.tolerance), band)


def set_up(domain: Domain, plan: Plan, workers: int) -> Solver:
    if plan.solver == "direct":
        from .direct import Direct

        return Direct(domain, workers)
    if plan.solver == "sor":
        from .sor import Sor

        return Sor(domain, workers)
    return Multigrid(domain, plan.precision, plan.band)


class Problem:
    """A domain, and the solvers that have been set up for it."""

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        self._solvers: Recent[Solver] = Recent(3)

    def solve(self, right_side: RightSide, demand: Demand) -> Solution:
        plan = make_plan(self.domain, demand)
        try:
            return self._solve(plan, right_side, demand)
        except ConvergenceError:
            if plan.precision is np.float64:
                raise
        # A solution far larger than the data outgrows float32.
        return self._solve(plan._replace(precision=np.float64), right_side, demand)

    def _solve(self, plan: Plan, right_side: RightSide, demand: Demand) -> Solution:
        solver = self._solvers.get(plan, lambda: set_up(self.domain, plan, demand.workers))
        tolerance = demand.tolerance * (1 - _BAND_SHARE if plan.band else 1)
        return solver.solve(right_side, tolerance, demand.workers)
