"""Solves for the correction: the picture less the source."""

import numpy as np

from .._field.pixels import LUMA
from .._inputs.options import Settings
from .._runtime.lanes import LANES
from .._solvers.choose import DomainSolvers, Requirements
from .._solvers.interface import Solution
from .operands import Operands
from .patch import channel_groups
from .right_side import right_side


def solve_correction(
    solvers: DomainSolvers, operands: Operands, settings: Settings
) -> list[Solution]:
    """One solution for each group of channels."""
    scene, workers = operands.scene, settings.workers
    tolerance = settings.share(operands.range) * (operands.range / operands.unit)
    harmonic = scene.mode == "normal" and operands.plain_inside and scene.guidance is None
    required = Requirements(settings.solver, tolerance, harmonic, operands.exact, workers)
    groups = channel_groups(scene.target.colours)
    solutions = [solvers.solve(right_side(operands, group, workers), required) for group in groups]
    if solvers.domain.floating and not (
        scene.shift and operands.placement.selection.weights is None
    ):
        _set_mean(operands, groups, solutions)
    return solutions


def _set_mean(operands: Operands, groups: list[range], solutions: list[Solution]) -> None:
    """A pure Neumann problem keeps the target's mean; or with a shift, that of what it pulls to."""
    source = operands.source.inside
    if operands.scene.grey and source.shape[2] == 3:
        source = source @ np.array(LUMA)[:, None]
    gap = np.subtract(operands.target.inside, source, dtype=np.float64)
    if operands.scene.shift and (weights := operands.placement.selection.weights) is not None:
        gap *= 1 - weights[..., None]
    gap = gap.mean(axis=(0, 1))
    for group, solution in zip(groups, solutions, strict=True):
        lanes = solution.u.reshape(-1, LANES)[:, : len(group)]
        lanes += gap[group.start : group.stop] / operands.unit
