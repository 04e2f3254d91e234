"""The equation with the user's own guidance field."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import map_blocks, per_channel
from .._equation.values import LARGEST
from .._errors import InputError, InputTypeError
from .._inputs.box import Box
from .._inputs.clone import locate
from .._inputs.images import Image, read_image
from .._inputs.options import read_settings
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Guidance, Scene
from .._inputs.tensors import to_numpy
from .._inputs.unknown import is_masked_array
from .._names import SolverName
from .._routes.render import render

_NAMES = ("d_rows", "d_cols")


def solve_poisson(
    target: ArrayLike,
    mask: ArrayLike | Region | None,
    guidance: tuple[ArrayLike, ArrayLike] | None = None,
    *,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
    solver: SolverName = "auto",
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Replace the selected pixels by those whose differences are closest to `guidance`.

    Parameters
    ----------
    target : array_like, shape (H, W) or (H, W, C)
        Gives the values around the selection. It may hold NaN inside it.
    mask : array_like or Region
        Of the target's height and width.
    guidance : (d_rows, d_cols), optional
        Floats or signed integers in the target's units, shaped like ``np.diff(target, axis=0)``
        and ``np.diff(target, axis=1)``. By default they are 0, which fills the hole smoothly.
    nodata, alpha, channel_axis, solver, tol, workers, out
        As for `seamless_clone`.

    Returns
    -------
    ndarray
        Of the target's shape and dtype.

    See Also
    --------
    heal : Fill with texture from nearby.
    integrate : Differences with weights, or with no image around them.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> target = np.array([[10, 0, 0, 40]], np.uint8)
    >>> fastpie.solve_poisson(target, target == 0)
    array([[10, 20, 30, 40]], dtype=uint8)
    """
    image = read_image("target", target, alpha, out, channel_axis, nodata)
    settings = read_settings(image.array, solver, tol, workers, out)
    fields = None if guidance is None else _read_fields(guidance, image)
    placement = locate(image, image, mask)
    if fields is None or placement is None:
        return render(Scene(None, image), placement, settings)

    def differences(window: Box) -> tuple[np.ndarray, np.ndarray]:
        return fields[0][window.slices], fields[1][window.slices]

    unknown, workers = image.unknown_around(placement.on_target), settings.workers
    steepest = max(_steepest(fields[axis], axis, placement, unknown, workers) for axis in (0, 1))
    return render(Scene(None, image, guidance=Guidance(differences, steepest)), placement, settings)


def _read_fields(guidance: Any, image: Image) -> list[np.ndarray]:
    if not isinstance(guidance, tuple | list) or len(guidance) != 2:
        raise InputTypeError(
            f"guidance must be a pair (d_rows, d_cols) or None; got {type(guidance).__name__}"
        )
    fields = []
    for axis, name in enumerate(_NAMES):
        field = to_numpy(f"guidance's {name}", guidance[axis])
        if field.dtype.kind not in "if":
            raise InputTypeError(
                f"guidance's {name} has dtype {field.dtype}; accepted are floats and signed "
                "integers. Unsigned differences wrap: take np.diff of image.astype(float)"
            )
        if is_masked_array(guidance[axis]):  # Refused as NaN is, where it would be used.
            field = np.where(np.ma.getmask(guidance[axis]), np.nan, field)
        given, channels = field.shape, image.pixels.shape[2]
        size = image.size[0] - (axis == 0), image.size[1] - (axis == 1)
        if field.ndim == 3:
            field = np.moveaxis(field, image.axis, -1)
        wanted = (*size, channels)[: image.array.ndim]
        if field.shape not in (wanted, (*size, image.colours)):
            shape, along = list(image.array.shape), axis
            along += image.array.ndim == 3 and image.axis % 3 <= axis
            shape[along] -= 1
            raise InputError(
                f"guidance's {name} must have shape {tuple(shape)}, like np.diff(target, "
                f"axis={along}); got {given}"
            )
        fields.append(field[..., None] if field.ndim == 2 else field[..., : image.colours])
    return fields


def _steepest(
    field: np.ndarray, axis: int, placement: Placement, unknown: np.ndarray | None, workers: int
) -> float:
    """The largest magnitude on the edges that touch a selected pixel, which must be finite."""
    ring, selected = placement.on_target.grown(1), np.pad(placement.selection.pixels, 1)
    used = selected | np.roll(selected, -1, axis)
    if unknown is not None:  # No edge leads to an unknown pixel that is not selected.
        absent = unknown & ~selected
        used &= ~(absent | np.roll(absent, -1, axis))
    window = ring.within(Box(0, field.shape[0], 0, field.shape[1]))

    def largest(block: Box) -> float:
        sizes = np.abs(field[block.slices], dtype=np.result_type(field, np.float32))
        unused = per_channel(~used[block.seen_from(ring).slices], field.shape[2])
        np.copyto(sizes, 0, where=unused)
        if (peak := float(sizes.max())) <= LARGEST:
            return peak
        row, col, channel = np.argwhere(~(sizes.astype(float) <= LARGEST))[0].tolist()
        raise InputError(
            f"guidance's {_NAMES[axis]} has {field[block.slices][row, col, channel]} at (row, "
            f"column) {(block.top + row, block.left + col)}, where it must be finite and not "
            "masked"
        )

    return max(map_blocks(largest, window, workers)) if all(window.size) else 0.0
