"""Mosaics and panoramas with no seams."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.grids import allowed_error, check_optional_tol, to_dtype
from ._inputs.options import check_workers
from ._inputs.tiles import NOBODY, Mosaic, find_owners, read_mosaic
from ._solvers.weighted.edges import ends
from ._solvers.weighted.lattice import Operator
from ._solvers.weighted.solver import WeightedSolver


def blend_mosaic(
    images: Sequence[ArrayLike],
    offsets: ArrayLike,
    *,
    labels: ArrayLike | None = None,
    shape: Sequence[int] | None = None,
    nodata: float | None = None,
    wrap: Sequence[int] = (),
    tol: float | None = None,
    workers: int | None = None,
) -> np.ndarray:
    """Join aligned images into one, with no seams.

    Each pixel belongs to one image, and within an image's share the differences are that image's.
    Across a seam they are the mean over those of the two images that know both pixels, or else 0.
    Each connected part keeps the mean of the plain composite.

    Parameters
    ----------
    images : list of array_like, shape (H, W) or (H, W, C)
        Of any sizes, with the same channels and dtype: floats, or integers of up to 32 bits. No
        channel is alpha. A masked array does not know a pixel where it masks any channel.
    offsets : list of (row, column)
        Where each image's pixel (0, 0) lands. What falls outside the canvas is dropped.
    labels : array_like of int, optional
        For each pixel of the canvas, the number of its image; ignored where no image knows the
        pixel. By default, the image in which the pixel lies deepest.
    shape : (rows, columns), optional
        Of the canvas; by default the smallest that holds all the images from (0, 0).
    nodata : number, optional
        An image does not know a pixel whose channels all equal this; for NaN, where any is NaN.
    wrap : tuple of int
        The axes that close into a ring: (1,) for a 360° panorama. Images continue around it.
    tol : float, optional
        The largest error of any pixel, as a share of the data's range. By default 1e-4 for
        float32 and 1e-8 for float64, and integers are within 1.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.

    Returns
    -------
    ndarray
        Of the images' dtype; integers are rounded and clipped. A pixel that no image knows is
        `nodata`, or 0, and no other equals `nodata`. It is a masked array if any image is one.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument, or `ConvergenceError` if `tol` cannot be
        met.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> left, right = np.array([[10, 11, 12, 13]], np.uint8), np.array([[42, 43, 44, 45]], np.uint8)
    >>> fastpie.blend_mosaic([left, right], [(0, 0), (0, 2)], labels=[[0, 0, 0, 1, 1, 1]])
    array([[25, 26, 27, 28, 29, 30]], dtype=uint8)
    """
    tol, workers = check_optional_tol(tol), check_workers(workers)
    mosaic = read_mosaic(images, offsets, shape, nodata, wrap)
    canvas, owners = mosaic.canvas, find_owners(mosaic, labels)
    result, known = _composite(mosaic, owners), owners != NOBODY
    seams = _find_seams(mosaic, owners, result)
    del owners
    if seams.misfit.any():
        tolerance = allowed_error(tol, result.dtype, _spread(result, known, seams))
        solver = WeightedSolver(_operator(known, canvas.wrap), workers)
        for channel in range(result.shape[2]):
            f = solver.solve(partial(_right_side, seams, channel), tolerance, workers)
            f += result[..., channel]
            result[..., channel] = to_dtype(f, result.dtype)
            del f  # Before the next channel's is made.
    if mosaic.nodata is not None:
        _mark_unknown(result, known, mosaic.nodata)
    if mosaic.masked:
        hidden = np.repeat(~known[..., None], result.shape[2], axis=2)
        result = np.ma.MaskedArray(result, hidden, fill_value=mosaic.nodata)
    return result[..., 0] if mosaic.grey else result


class _Seams(NamedTuple):
    """The edges between two images' shares."""

    starts: np.ndarray  # (2, n)
    ends: np.ndarray
    misfit: np.ndarray  # (n, C): the wanted difference, less the plain composite's.
    extremes: list[float]  # Of the values that were read from beyond a share.


def _composite(mosaic: Mosaic, owners: np.ndarray) -> np.ndarray:
    first = mosaic.tiles[0].pixels
    composite = np.zeros((*owners.shape, first.shape[2]), first.dtype)
    for k, tile in enumerate(mosaic.tiles):
        for there, here in tile.pieces(mosaic.canvas):
            np.copyto(composite[there], tile.pixels[here], where=owners[there][..., None] == k)
    return composite


def _find_seams(mosaic: Mosaic, owners: np.ndarray, composite: np.ndarray) -> _Seams:
    found = []
    for axis, step in enumerate(np.eye(2, dtype=int)[..., None]):
        first, second = ends(owners, axis, mosaic.canvas.wrap)
        start = np.array(((first != second) & (first != NOBODY) & (second != NOBODY)).nonzero())
        found.append([start, (start + step) % np.array(owners.shape)[:, None]])
    starts, stops = np.concatenate(found, axis=2)
    before, after = (composite[*each].astype(np.float64) for each in (starts, stops))

    total, count, extremes = np.zeros_like(before), np.zeros(len(before)), []
    for near, far, own, sign in (starts, stops, before, 1), (stops, starts, after, -1):
        order = owners[*near].argsort(kind="stable")
        numbers, cuts = np.unique(owners[*near][order], return_index=True)
        for k, edges in zip(numbers, np.split(order, cuts[1:]), strict=False):
            knows, values = mosaic.tiles[k].look_up(mosaic.canvas, far[:, edges])
            total[edges[knows]] += sign * (values - own[edges[knows]])
            count[edges[knows]] += 1
            extremes += [float(values.min()), float(values.max())] if values.size else []
    return _Seams(starts, stops, total / count.clip(1)[:, None] - (after - before), extremes)


def _spread(composite: np.ndarray, known: np.ndarray, seams: _Seams) -> float:
    values = composite if known.all() else composite[known]
    extremes = [float(values.min()), float(values.max()), *seams.extremes]
    return max(extremes) - min(extremes)


def _operator(known: np.ndarray, wrap: tuple[int, ...]) -> Operator:
    weights = [np.logical_and(*ends(known, axis, wrap)) for axis in (0, 1)]
    return Operator(known.shape, weights, None, wrap)


def _right_side(seams: _Seams, channel: int, b: np.ndarray) -> None:
    """For the correction, the result less the composite. It is 0 away from the seams."""
    np.subtract.at(b, tuple(seams.starts), seams.misfit[:, channel])
    np.add.at(b, tuple(seams.ends), seams.misfit[:, channel])


def _mark_unknown(result: np.ndarray, known: np.ndarray, nodata: np.number) -> None:
    """Only the unknown pixels may equal `nodata`. Others move by the dtype's least step."""
    clash = known & (result == nodata).all(axis=2)
    if result.dtype.kind == "f":
        result[clash] = np.nextafter(nodata, result.dtype.type(-math.copysign(1, nodata) * np.inf))
    else:
        result[clash] = int(nodata) + (1 if nodata < np.iinfo(result.dtype).max else -1)
    result[~known] = nodata
