"""Evens out light and shade, by compressing differences in the log domain."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import map_blocks, per_channel
from .._equation.operands import read_operands
from .._equation.result import holding
from .._equation.unknown import marked_result
from .._equation.values import require_finite
from .._inputs.box import Box
from .._inputs.clone import locate_on_known, require_known
from .._inputs.dtypes import has_white, rounded, white
from .._inputs.images import Image, read_image
from .._inputs.masks import next_to
from .._inputs.options import Settings, check_between, read_settings
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Guidance, Scene
from .._names import SolverName
from .._routes.render import render
from .._spans.clone import paint_result, prepare_mask, solve_correction

_TINY = 1e-30  # Stands in for a squared norm of 0, whose differences stay 0 under any gain.


def illumination_change(
    image: ArrayLike,
    mask: ArrayLike | Region | None,
    *,
    strength: float = 0.2,
    scale: float = 0.2,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Lift a shadow or tame a highlight inside the selection.

    In each channel, the gradient g of ``log(image + white / 255)`` becomes
    ``(a / |g|) ** strength * g``, where a is `scale` times the mean of ``|g|`` in the selection.

    Parameters
    ----------
    image : array_like, shape (H, W) or (H, W, C)
    mask : array_like or Region
        Of the image's height and width.
    strength : float
        From 0, which changes nothing, to 1, which makes all gradients equally steep.
    scale : float
        Gradients steeper than this share of the mean are reduced, and gentler ones raised.
    alpha, channel_axis, solver, tol, workers, out
        As for `seamless_clone`.

    Returns
    -------
    ndarray
        Of the image's shape and dtype.

    See Also
    --------
    color_change : Scale all differences alike.
    flatten_texture : Drop all differences but those at edges.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> image = np.array([[99, 99, 24, 99, 99]], np.uint8)
    >>> fastpie.illumination_change(image, image < 99, strength=1, scale=0.5)
    array([[99, 99, 49, 99, 99]], dtype=uint8)
    """
    picture = read_image("image", image, alpha, out, channel_axis)
    settings = read_settings(picture.array, solver, tol, workers, out)
    strength = check_between("strength", strength, 0, 1)
    scale = check_between("scale", scale, 0, 1e6)
    placement = locate_on_known(picture, mask)
    if placement is None:
        return render(Scene(None, picture), None, settings)

    reach = placement.on_target.grown(1).within(picture.box)
    selected = placement.selected_in(reach)
    levels = _find_levels(picture, reach, selected)
    logs = _take_logs(picture, reach, levels, settings)
    guidance = _compression(logs, selected, strength, scale, settings.workers)
    inner = placement.on_target.seen_from(reach)
    on_logs = placement._replace(on_target=inner, on_source=inner)
    solved = _solve(Scene(logs, logs, guidance=guidance), on_logs, levels, settings)
    result = picture.like(holding(picture.array, settings.out))
    with result.editing(inner.moved(reach.top, reach.left)) as pixels:

        def write(block: Box) -> None:
            values = rounded(np.exp(solved[block.slices]) - levels.offset, pixels.dtype)
            chosen = per_channel(selected[block.slices], picture.colours)
            np.copyto(pixels[block.seen_from(inner).slices], values, where=chosen)

        map_blocks(write, inner, settings.workers, placement.selection.pixels)
    return marked_result(picture, placement, result.array, settings)


class _Levels(NamedTuple):
    offset: float  # Added before the logarithm.
    high: float
    range: float
    clipped: bool


def _used(selected: np.ndarray) -> np.ndarray:
    """A gradient at a pixel above or left of the selection also reads one diagonal to it."""
    used = selected | next_to(selected)
    used[:-1, 1:] |= selected[1:, :-1]
    used[1:, :-1] |= selected[:-1, 1:]
    return used


def _find_levels(image: Image, reach: Box, selected: np.ndarray) -> _Levels:
    if image.unknown is not None:
        require_known(image, reach, _used(selected))
    if has_white(image.array.dtype):
        top = white(image.array.dtype)
        return _Levels(top / 255, top, top, clipped=True)
    low, high = require_finite(image, reach, _used(selected))
    black = min(low, 0)
    return _Levels(((high - black) / 255 or 1) - black, high, high - low, clipped=False)


def _take_logs(image: Image, reach: Box, levels: _Levels, settings: Settings) -> Image:
    dtype = np.float32 if image.array.dtype == np.uint8 and settings.tol >= 1e-3 else np.float64
    logs = np.empty((*reach.size, image.colours), dtype)

    def fill(block: Box) -> None:
        shifted = np.add(image.inside(block), levels.offset, dtype=dtype)
        np.log(shifted, out=logs[block.seen_from(reach).slices])

    map_blocks(fill, reach, settings.workers)
    return Image(image.name, logs, logs, image.colours)


def _gradient(logs: Image, block: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Forward differences, 0 at the far edges, and their squared norm."""
    here = logs.inside(block)
    down, across = np.empty(here.shape, here.dtype), np.empty(here.shape, here.dtype)
    for steps, ahead in (
        (down, logs.inside(block.moved(1, 0))),
        (across, logs.inside(block.moved(0, 1))),
    ):
        height, width = ahead.shape[:2]
        np.subtract(ahead, here[:height, :width], out=steps[:height, :width])
        steps[height:] = steps[:, width:] = 0
    return down, across, down * down + across * across


def _compression(
    logs: Image, selected: np.ndarray, strength: float, scale: float, workers: int
) -> Guidance:
    def sum_norms(block: Box) -> np.ndarray:
        norms = np.sqrt(_gradient(logs, block)[2])
        np.copyto(norms, 0, where=per_channel(~selected[block.slices], logs.colours))
        return np.asarray(norms.sum(axis=0).sum(axis=0, dtype=np.float64))

    mean = np.sum(map_blocks(sum_norms, logs.box, workers, selected), axis=0) / np.count_nonzero(
        selected
    )
    factors = np.tile((scale * mean) ** strength, (logs.size[1], 1)).astype(logs.array.dtype)

    def changes(window: Box) -> tuple[np.ndarray, np.ndarray]:
        down, across, gain = _gradient(logs, window)
        gain += _TINY
        np.log(gain, out=gain)  # With exp, several times as fast as a power.
        gain *= -strength / 2
        np.exp(gain, out=gain)
        gain *= factors[: window.size[1]]
        gain -= 1
        down *= gain
        across *= gain
        return down, across

    return Guidance(changes)


def _solve(scene: Scene, placement: Placement, levels: _Levels, settings: Settings) -> np.ndarray:
    """The new logarithms. Their error counts most at the brightest pixel."""
    solvers, solved = prepare_mask(scene, placement), np.empty_like(scene.target.array)
    operands = read_operands(scene, placement, solvers.domain.floating, settings.workers)
    brightest = (levels.high + levels.offset) * (1 if levels.clipped else 2)
    while True:
        tol = math.log1p(settings.share(levels.range) * levels.range / brightest) / operands.range
        solutions = solve_correction(solvers, operands, settings._replace(tol=tol or 1e-300))
        paint_result(operands, solutions, solved, settings.workers)
        if levels.clipped:
            return solved
        inside = solved[placement.on_target.slices][placement.selection.pixels]
        if (peak := math.exp(min(inside.max(), 700))) <= brightest:
            return solved
        brightest = 2 * peak
