"""From a scene to the array that a call returns."""

from collections.abc import Callable
from operator import call

import numpy as np

from .._inputs.dtypes import has_white
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._runtime.threads import run_together
from .._solvers.choose import DomainSolvers
from .._solvers.interface import Solution
from .correction import solve_correction
from .operands import Operands, read_operands
from .planar import clone_on_planes
from .prepare import prepare_mask
from .rectangle import clone_rectangle
from .result import detached, holding, paint_result
from .unknown import kernels_suffice, marked_result, with_unknown_in_reach

_BYTES_WORTH_A_THREAD = 1_000_000

Solve = Callable[[DomainSolvers, Operands, Settings], list[Solution]]


def render(
    scene: Scene,
    placement: Placement | None,
    settings: Settings,
    solve: Solve = solve_correction,
) -> np.ndarray:
    """Prepare the mask, read the pixels, solve and paint. `out` waits until nothing can fail."""
    if not scene.may_have_unknown:
        return settings.returned(_render(scene, placement, settings, solve))
    if placement is not None:
        scene = with_unknown_in_reach(scene, placement)
    if placement is None or kernels_suffice(scene, placement):
        result = _render(scene, placement, settings, solve)
    else:
        from .holes import HoledEquation  # It imports much of SciPy.

        equation = HoledEquation(scene, placement, settings.workers)
        result, placement = equation.render(settings), equation.solved
    return marked_result(scene.target, placement, result, settings)


def _render(
    scene: Scene, placement: Placement | None, settings: Settings, solve: Solve
) -> np.ndarray:
    target, workers, out = scene.target.array, settings.workers, settings.out
    if placement is None:
        return holding(target, out)
    for special in (clone_rectangle, clone_on_planes):
        if (result := special(scene, placement, settings)) is not None:
            return result
    solvers = prepare_mask(scene, placement)
    operands = read_operands(scene, placement, solvers.domain.floating, workers)
    if out is None and workers > 1 and target.nbytes > _BYTES_WORTH_A_THREAD:
        # The solve begins with serial work, during which another core can copy.
        tasks = [(solve, solvers, operands, settings), (target.copy,)]
        solutions, result = run_together(call, tasks)
    else:
        solutions = solve(solvers, operands, settings)
        operands = detached(operands, out)
        result = holding(target, out)
    paint_result(operands, solutions, result, workers)
    return result


def check_values(scene: Scene, placement: Placement, settings: Settings | None = None) -> None:
    """Raise what `render` would about the pixels; with `settings`, also about the solve."""
    images = scene.target, scene.source or scene.target
    if settings is None and all(has_white(image.array.dtype) for image in images):
        return
    if scene.may_have_unknown:
        scene = with_unknown_in_reach(scene, placement)
        if not kernels_suffice(scene, placement):
            from .holes import HoledEquation

            equation = HoledEquation(scene, placement, 1)
            if settings is not None:
                equation.solve(settings)
            return
    solvers = prepare_mask(scene, placement)
    operands = read_operands(scene, placement, solvers.domain.floating, 1)
    if settings is not None:
        solve_correction(solvers, operands, settings)
