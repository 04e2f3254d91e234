"""Seamless cloning."""

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.clone import read_look
from ._inputs.images import read_image
from ._inputs.options import read_settings
from ._inputs.region import Region
from ._names import Correction, Mode, SolverName
from ._retouch.clone import clone_and_retouch, read_retouch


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
    soft: bool = False,
    robust: bool = False,
    correction: Correction = "offset",
    keep_color: bool | float | ArrayLike = False,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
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
        Arrays or CPU tensors of any sizes. Among uint8, uint16 and floats, a source of another
        dtype is rescaled (255 = 65535 = 1.0); int8, int16, int32 and uint32 need the same on both
        sides. A grey source is broadcast onto a colour target; an RGB source gives a grey target
        its luma.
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
    soft : bool
        The mask holds weights from 0 to 1 (to 255 in uint8, 65535 in uint16), which fade the
        source's differences into the target's. Every pixel above 0 is selected.
    robust : bool
        Stretches of the rim where the images differ far more than elsewhere, as at a hair or a
        neighbouring object, keep an edge and do not smear into the selection.
    correction : {"offset", "gain"}
        Meet the target by adding to the source, or by multiplying it, which suits a source of
        another exposure. For "gain" no value in use may be negative.
    keep_color : bool, float or array_like
        The object inside a loose mask keeps its colours, or this share of them, while its
        background takes the target's. `find_object` finds it; or pass weights of the source's size.
    nodata : number, optional
        A pixel of either image is unknown where all its colours equal this (for NaN, where any is
        NaN), or where a masked array masks it. In the source it counts as transparent. In the
        target it is solved for if selected, and otherwise kept and not blended with.
    alpha : bool, optional
        Whether the last channel is alpha. By default, the last of exactly four is; with True,
        the last of two or four; with False, none. The target's alpha comes back unchanged.
    channel_axis : int
        The axis of a 3-D image or mask that holds its channels: 0 for (C, H, W).
    solver : {"auto", "multigrid", "direct", "sor"}
        All meet `tol`; "auto" is the fastest.
    tol : float, optional
        The largest error of any pixel, as a share of the data's range. By default 2e-3 for uint8,
        1e-5 for uint16, 1e-4 for float32 and 1e-8 for float64; the other integers come
        within 1 of the exact result.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.
    out : ndarray or tensor, optional
        Receives the result, and is returned. ``out=target`` edits in place and touches only the
        mask's box, also of a memory-mapped or Zarr array.

    Returns
    -------
    ndarray
        Of the target's shape and dtype. Integers are rounded and clipped; floats are not clipped.
        A masked target gives a masked array, in which the solved pixels are not masked.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument, or `ConvergenceError` if `tol` cannot be
        met. `out` is then unchanged.

    Warns
    -----
    EmptySelectionWarning
        If no pixel of the target is selected.
    InputWarning
        If an argument is likely a mistake, such as channels first or a mask of labels.

    See Also
    --------
    transform_source : Scale, rotate or flip the source first.
    paste_back : Put an edited crop back into its own image.
    clone_many : Many clones in one call.
    Region : A mask that is prepared once, for many frames.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> source = np.array([[10, 10, 10], [10, 50, 10], [10, 10, 10]], np.uint8)
    >>> target = np.full((3, 5), 100, np.uint8)
    >>> fastpie.seamless_clone(source, target, source > 10, offset=(0, 1))[1]
    array([100, 100, 140, 100, 100], dtype=uint8)
    """
    front = read_image("source", source, alpha, out, channel_axis, nodata)
    back = read_image("target", target, alpha, out, channel_axis, nodata)
    look = read_look(mode, monochrome, falloff, soft, robust)
    settings = read_settings(back.array, solver, tol, workers, out)
    retouch = read_retouch(correction, keep_color)
    return clone_and_retouch(front, back, mask, offset, center, look, retouch, settings)
