"""A clone on spans: prepare the mask, solve for the picture less the source, and paint."""

from operator import call

import numpy as np

from .._equation.drift import SAMPLE, STEP, WAVES, drift_of
from .._equation.operands import Operands, read_operands
from .._equation.patch import apart_from, channel_groups, make_patch
from .._equation.result import holding, write_back
from .._equation.unknown import absent_pixels
from .._equation.values import luma
from .._inputs.options import Settings
from .._inputs.placement import Placement, free_edges
from .._inputs.scene import Scene, Waves
from .._runtime.lanes import LANES
from .._runtime.threads import run_together
from .choose import DomainSolvers, Requirements
from .domain import make_domain
from .interface import Solution
from .paint import Canvas, paint
from .right_side import right_side

_BYTES_WORTH_A_THREAD = 1_000_000


def clone_on_spans(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray:
    target, workers, out = scene.target.array, settings.workers, settings.out
    solvers = prepare_mask(scene, placement, workers)
    operands = read_operands(scene, placement, solvers.domain.floating, workers)
    if out is None and workers > 1 and target.nbytes > _BYTES_WORTH_A_THREAD:
        # The solve begins with serial work, during which another core can copy.
        tasks = [(solve_correction, solvers, operands, settings), (target.copy,)]
        solutions, result = run_together(call, tasks)
    else:
        solutions = solve_correction(solvers, operands, settings)
        operands = operands._replace(source=apart_from(operands.source, out))
        result = holding(target, out)
    paint_result(operands, solutions, result, workers)
    return result


def paint_result(
    operands: Operands, solutions: list[Solution], result: np.ndarray, workers: int
) -> None:
    """Write the selected pixels into an array that holds the target."""
    scene, placement = operands.scene, operands.placement
    image = scene.target.like(result)
    patch = make_patch(image, placement.on_target)
    for group, solution in zip(channel_groups(image.colours), solutions, strict=True):
        source = operands.source.view(group, scene.grey)
        paint(Canvas(source, patch.view(group, write=True), operands.unit), solution, workers)
    write_back(patch, image, placement)


def prepare_mask(scene: Scene, placement: Placement, workers: int = 1) -> DomainSolvers:
    """A `Region` keeps the result."""
    selection, box, _, prepared = placement
    free, shift = free_edges(scene.target, box), scene.shift
    absent = absent_pixels(scene, placement)

    def make() -> DomainSolvers:
        return DomainSolvers(make_domain(selection.pixels, free, shift, absent, workers))

    if prepared is None:
        return make()
    key = selection.box, free, shift, absent is None or np.packbits(absent).tobytes()
    return prepared.get(key, make)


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
    if scene.drift is not None:
        _add_drift(operands, scene.drift, *solutions)
    return solutions


def _add_drift(operands: Operands, waves: Waves, solution: Solution) -> None:
    """For a rectangle of grey or BGR pixels, which has no bands."""
    (height, width, colours), cells = operands.source.inside.shape, solution.grid.level(0).cell_stop
    correction = solution.u[: LANES * cells].reshape(height + 2, width + 2, LANES)[1:-1, 1:-1]
    sample = correction[SAMPLE, SAMPLE].copy()
    sample[..., :colours] += operands.source.inside[SAMPLE, SAMPLE] / np.float32(operands.unit)
    profiles = drift_of(sample, waves).reshape(WAVES, -1)
    for top in range(0, height, STEP):
        middle = waves.down[min(top + STEP // 2, height - 1)]
        correction[top : top + STEP] += (middle @ profiles).reshape(width, -1)


def _set_mean(operands: Operands, groups: list[range], solutions: list[Solution]) -> None:
    """A pure Neumann problem keeps the target's mean; or with a shift, that of what it pulls to."""
    source = operands.source.inside
    if operands.scene.grey and source.shape[2] == 3:
        source = luma(source)[..., None]
    gap = np.subtract(operands.target.inside, source, dtype=np.float64)
    if operands.scene.shift and (weights := operands.placement.selection.weights) is not None:
        gap *= 1 - weights[..., None]
    gap = gap.mean(axis=(0, 1))
    for group, solution in zip(groups, solutions, strict=True):
        lanes = solution.u.reshape(-1, LANES)[:, : len(group)]
        lanes += gap[group.start : group.stop] / operands.unit
