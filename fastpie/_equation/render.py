"""From a scene to the array that a call returns."""

import warnings
from collections.abc import Callable
from operator import call
from typing import Any

import numpy as np

from .._errors import EmptySelectionWarning
from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import NothingSelected, Placement, place
from .._inputs.scene import Scene
from .._inputs.stored import is_stored
from .._runtime.threads import run_together
from .equation import Equation
from .rectangle import clone_rectangle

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


def render(scene: Scene, placement: Placement | None, settings: Settings) -> np.ndarray:
    """Nothing is written to `out` until nothing more can fail."""
    solver, tol, workers, out = settings
    target = scene.target.array
    if placement is None:
        return holding(target, out)
    if (pixels := clone_rectangle(scene, placement, settings)) is not None:
        return pasted(pixels, scene.target, placement.on_target, out)
    equation = Equation(scene, placement, workers)
    if out is None and workers > 1 and target.nbytes > _BYTES_WORTH_A_THREAD:
        # The solve begins with serial work, during which another core can copy.
        solutions, result = run_together(call, [(equation.solve, solver, tol), (target.copy,)])
    else:
        solutions = equation.solve(solver, tol)
        if out is not None:
            equation.detach_from(out)
        result = holding(target, out)
    equation.paint(solutions, result)
    return result


def pasted(pixels: np.ndarray, target: Image, box: Box, out: np.ndarray | None) -> np.ndarray:
    """The array for the result: the target, with these colours in a box."""
    result = holding(target.array, out)
    with target.like(result).editing(box) as colours:
        colours[...] = pixels
    return result


def holding(target: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    """The array for the result, filled with the target."""
    if out is None:
        return target.copy()
    if out is target:
        return out
    if is_stored(out) or np.asarray(out).__array_interface__ != target.__array_interface__:
        out[...] = target
    return out
