"""Seamless cloning."""

import warnings
from operator import call

import numpy as np
from numpy.typing import ArrayLike

from ._equation.equation import Equation
from ._errors import EmptySelectionWarning
from ._inputs.images import check_out
from ._inputs.options import check_choice, check_tol, check_workers
from ._inputs.placement import NothingSelected
from ._inputs.region import Region
from ._inputs.scene import read_scene
from ._names import SOLVERS, Mode, SolverName
from ._runtime.threads import run_together

_BYTES_WORTH_A_THREAD = 1_000_000


def seamless_clone(
    source: ArrayLike,
    target: ArrayLike,
    mask: ArrayLike | Region | None = None,
    offset: ArrayLike | None = None,
    *,
    center: ArrayLike | None = None,
    mode: Mode = "normal",
    monochrome: bool = False,
    falloff: float | None = None,
    alpha: bool | None = None,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Blend the selected part of `source` into `target`, with no seam.

    The selected pixels take their differences from the source and their boundary values from the
    target (Pérez, Gangnet and Blake 2003). Whatever falls outside the target is dropped.

    Parameters
    ----------
    source, target : array_like, shape (H, W) or (H, W, C)
        uint8, uint16 or float images, of any sizes. A source of another dtype is rescaled
        (255 = 65535 = 1.0). A grey source is broadcast onto a colour target; an RGB source gives
        a grey target its luma.
    mask : array_like or Region, optional
        Selects the pixels above half of its maximum. With the source's height and width it moves
        with the source; with the target's it stays on the target. By default the source's alpha,
        or else the whole source.
    offset : (row, column), optional
        Where the source's pixel (0, 0) lands in the target; (0, 0) by default.
    center : (row, column), optional
        Instead of `offset`: where the source's pixel (H // 2, W // 2) lands.
    mode : {"normal", "mixed", "average"}
        Between neighbouring pixels, keep the source's difference, the larger of the source's and
        the target's, or their mean.
    monochrome : bool
        Use the source's luma, so that it brings texture but no colour.
    falloff : float, optional
        Fade the colour correction over about this many pixels from the rim, so that the object
        keeps its own colour.
    alpha : bool, optional
        Whether the last channel is alpha. By default, the last of exactly four is; with True,
        the last of two or four; with False, none. The target's alpha comes back unchanged.
    solver : {"auto", "multigrid", "direct", "sor"}
        All meet `tol`; "auto" is the fastest.
    tol : float, optional
        The largest error of any pixel, as a share of the data's range. By default 2e-3 for uint8,
        1e-5 for uint16, 1e-4 for float32 and 1e-8 for float64.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.
    out : ndarray, optional
        Receives the result. ``out=target`` edits in place and touches only the mask's box.

    Returns
    -------
    ndarray
        Of the target's shape and dtype. Integers are rounded and clipped; floats are not clipped.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument, or `ConvergenceError` if `tol` cannot be
        met. `out` is then unchanged.

    Warns
    -----
    EmptySelectionWarning
        If no pixel of the target is selected.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> source = np.array([[10, 10, 10], [10, 50, 10], [10, 10, 10]], np.uint8)
    >>> target = np.full((3, 5), 100, np.uint8)
    >>> fastpie.seamless_clone(source, target, source > 10, offset=(0, 1))[1]
    array([100, 100, 140, 100, 100], dtype=uint8)
    """
    scene = read_scene(
        source,
        target,
        offset=offset,
        center=center,
        mode=mode,
        monochrome=monochrome,
        falloff=falloff,
        alpha=alpha,
    )
    background = scene.target.array
    check_choice("solver", solver, SOLVERS)
    tol, workers = check_tol(tol, background.dtype), check_workers(workers)
    if out is not None:
        check_out(out, background)

    try:
        equation = Equation(scene, mask, workers)
    except NothingSelected as cause:
        warnings.warn(f"{cause}; the result is the target", EmptySelectionWarning, stacklevel=2)
        return _holding(background, out)
    if out is None and workers > 1 and background.nbytes > _BYTES_WORTH_A_THREAD:
        # The solve begins with serial work, during which another core can copy.
        solutions, result = run_together(call, [(equation.solve, solver, tol), (background.copy,)])
    else:
        solutions = equation.solve(solver, tol)
        if out is not None:
            equation.detach_from(out)
        result = _holding(background, out)
    equation.paint(solutions, np.asarray(result))
    return result


def _holding(target: np.ndarray, out: np.ndarray | None) -> np.ndarray:
    """The array for the result, filled with the target."""
    if out is None:
        return target.copy()
    if out is not target and np.asarray(out).__array_interface__ != target.__array_interface__:
        np.copyto(out, target)
    return out
