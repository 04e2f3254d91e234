"""Compiles ahead of the first call."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from ._clone import seamless_clone
from ._edits.color import color_change
from ._edits.fill import solve_poisson
from ._edits.illumination import illumination_change
from ._errors import InputTypeError
from ._names import SOLVERS
from .opencv import NORMAL_CLONE, seamlessClone

_ALL_DTYPES = ("uint8", "uint16", "float32", "float64")


def warmup(*, dtypes: Iterable[DTypeLike] = _ALL_DTYPES) -> None:
    """Compile the kernels now and fill the cache on disk, so that later calls start at once.

    The cache holds for one processor model, and one version each of Python, Numba and fastpie.

    Parameters
    ----------
    dtypes : list of dtypes
        The images that will be used; by default, all.

    Examples
    --------
    >>> import fastpie
    >>> fastpie.warmup(dtypes=["uint8"])
    """
    try:
        targets = [np.eye(12, dtype=np.dtype(dtype)) for dtype in dtypes]
    except TypeError as error:
        raise InputTypeError(
            f"dtypes must be a list such as ['uint8', 'float32']; got {dtypes!r}"
        ) from error
    for target in targets:
        for source in targets:
            # Multigrid has kernels in two precisions, and `tol` chooses between them.
            for tol in (1e-2, 1e-8):
                seamless_clone(source[:4, :4], target, offset=(0, 2), tol=tol)
        for solver in SOLVERS:
            seamless_clone(target[:4, :4], target, offset=(2, 2), solver=solver)
        for centre in ((6, 6), (3, 3)):  # On the target, and overhanging it.
            seamlessClone(target, target, None, centre, NORMAL_CLONE)
        # The other edits share their kernels with these.
        for tol in (1e-2, 1e-8):
            color_change(target, target, 2, tol=tol)
            illumination_change(target, target, tol=tol)
            for field in (np.ones((12, 12), np.float32), np.ones((12, 12))):
                solve_poisson(target, target, (field[1:], field[:, 1:]), tol=tol)
