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
from ._inputs.options import check_flag
from ._inputs.region import Region
from ._names import SOLVERS
from .opencv import NORMAL_CLONE, seamlessClone

_ALL_DTYPES = ("uint8", "uint16", "float32", "float64")


def warmup(*, dtypes: Iterable[DTypeLike] = _ALL_DTYPES, all_solvers: bool = False) -> None:
    """Compile the kernels now and fill the cache on disk, so that later calls start at once.

    The cache holds for one processor model, and one version each of Python, Numba and fastpie.

    Parameters
    ----------
    dtypes : list of dtypes
        The images that will be used; by default, all.
    all_solvers : bool
        Also compile the solvers of `integrate`, `clone_volume`, `blend_mosaic` and `find_object`,
        which `keep_color` and unknown pixels on a ragged rim use too.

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
    all_solvers = check_flag("all_solvers", all_solvers)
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
        # The other edits share their kernels with these.
        mask = np.eye(12)
        for tol in (1e-2, 1e-8):
            color_change(target, mask, 2, tol=tol)
            illumination_change(target, mask, tol=tol)
            for field in (np.ones((12, 12), np.float32), np.ones((12, 12))):
                solve_poisson(target, mask, (field[1:], field[:, 1:]), tol=tol)
        _retouch(target)
        if all_solvers:
            _weighted(target)


def _retouch(target: np.ndarray) -> None:
    from ._retouch.heal import heal
    from ._retouch.paste import paste_back

    image, spot = np.tile(target[..., None], (4, 4, 3)), np.pad(np.ones((6, 6)), 21)
    heal(image, spot)
    paste_back(image * 2, image, spot / 2)
    for mode in ("normal", "mixed"):
        seamless_clone(image, image, spot, mode=mode, correction="gain")


def _weighted(target: np.ndarray) -> None:
    from ._integrate import integrate
    from ._mosaic import blend_mosaic
    from ._retouch.matte import find_object
    from ._volume import clone_volume

    # Large enough for coarse levels, and with no transform that would do.
    image, disc = np.tile(target, (12, 12)), np.hypot(*np.indices((144, 144)) - 72) < 60
    volume = np.tile(target, (24, 2, 2))
    find_object(image, disc)
    for tol in (1e-2, 1e-8):
        field = np.diff(image * 1.0, axis=0), np.diff(image * 1.0, axis=1)
        integrate(field, weights=(disc[1:], disc[:, 1:]), tol=tol)
        clone_volume(volume * 2, volume, volume == volume.min(), tol=tol)
        blend_mosaic([image, image * 2], [(0, 0), (9, 100)], match=True, seams="cut", tol=tol)
