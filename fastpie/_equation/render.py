"""From a scene to the array that a call returns."""

import warnings
from collections.abc import Callable
from operator import call
from typing import Any

import numpy as np

from .._errors import EmptySelectionWarning
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import NothingSelected, Placement, place
from .._inputs.scene import Scene
from .._runtime.threads import run_together
from .._solvers.choose import DomainSolvers
from .._solvers.interface import Solution
from .correction import solve_correction
from .operands import Operands, read_operands
from .planar import clone_on_planes
from .prepare import prepare_mask
from .rectangle import clone_rectangle
from .result import detached, holding, paint_result, pasted

_BYTES_WORTH_A_THREAD = 1_000_000


def _warn(message: str) -> None:
    warnings.warn(message, EmptySelectionWarning, stacklevel=4)


def locate(
    source: Image,
    target: Image,
    mask: Any,
    offset: tuple[int, int] = (0, 0),
    say: Callable[[str], None] = _warn,
) -> Placement | None:
    """Place the mask, or `say` why not: by default in a warning to the caller's caller."""
    try:
        return place(source, target, mask, offset)
    except NothingSelected as cause:
        say(f"{cause}, so there is nothing to solve")
        return None


def render(
    scene: Scene,
    placement: Placement | None,
    settings: Settings,
    solve: Callable[[DomainSolvers, Operands, Settings], list[Solution]] = solve_correction,
) -> np.ndarray:
    """Prepare the mask, read the pixels, solve and paint. `out` waits until nothing can fail."""
    target, workers, out = scene.target.array, settings.workers, settings.out
    if placement is None:
        return holding(target, out)
    if (pixels := clone_rectangle(scene, placement, settings)) is not None:
        return pasted(pixels, scene.target, placement.on_target, out)
    if (result := clone_on_planes(scene, placement, settings)) is not None:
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
