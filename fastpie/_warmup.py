"""Compiles ahead of the first call."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import DTypeLike

from ._clone import seamless_clone
from ._edits.color import color_change
from ._edits.fill import solve_poisson
from ._edits.illumination import illumination_change
from ._errors import InputTypeError
from ._inputs.dtypes import is_unscaled_integer
from ._inputs.region import Region
from ._names import SOLVERS
from ._retouch.paste import paste_back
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
        targets = [np.eye(12, dtype=np.dtype(dtype)) + np.ones(12, dtype) for dtype in dtypes]
    except TypeError as error:
        raise InputTypeError(
            f"dtypes must be a list such as ['uint8', 'float32']; got {dtypes!r}"
        ) from error
    for target in targets:
        for source in targets:
            if source is not target and (
                is_unscaled_integer(source.dtype) or is_unscaled_integer(target.dtype)
            ):
                continue
            # Multigrid has kernels in two precisions, and `tol` chooses between them.
            for tol in (1e-2, 1e-8):
                seamless_clone(source[:4, :4], target, offset=(0, 2), tol=tol)
        # A small mask takes one kernel, and a strided source or a soft mask takes others.
        for solver in SOLVERS:
            seamless_clone(target[:4, :4].copy(), target, offset=(2, 2), solver=solver, tol=1e-2)
        for mask in (Region(np.ones((4, 4))), Region(np.eye(4)), np.eye(4) / 2):
            for robust in (False, True):
                seamless_clone(
                    target[:4, :4], target, mask, (2, 2), soft=True, robust=robust, tol=1e-2
                )
        for tol in (1e-2, 1e-8):
            seamless_clone(
                target[:8, :8] * 50, target * 0, None, (2, 2), robust=True, falloff=1, tol=tol
            )
        for centre in ((6, 6), (3, 3)):  # On the target, and overhanging it.
            if not is_unscaled_integer(target.dtype):
                seamlessClone(target, target, None, centre, NORMAL_CLONE)
        if target.dtype == np.uint8:  # Large enough for planes, and for OpenCV's drift.
            large = np.ones((1100, 1100), np.uint8)
            seamlessClone(large, large, None, (550, 550), NORMAL_CLONE)
        if target.dtype.kind != "i":
            seamless_clone(target[:8, :8], target, None, (2, 2), correction="gain")
        paste_back(target[:8, :8], target, np.eye(8) / 2, (2, 2))
        # The other edits share their kernels with these.
        mask = np.eye(12)
        for tol in (1e-2, 1e-8):
            color_change(target, mask, 2, tol=tol)
            illumination_change(target, mask, tol=tol)
            for field in (np.ones((12, 12), np.float32), np.ones((12, 12))):
                solve_poisson(target, mask, (field[1:], field[:, 1:]), tol=tol)
