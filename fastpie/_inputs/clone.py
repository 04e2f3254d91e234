"""A clone's arguments as a scene and a placement: the one set-up of calls, stacks and files."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import EmptySelectionWarning, InputError, InputTypeError
from .._names import MODES
from .box import Box
from .doubts import Say, doubt_layout, doubt_pixels, warn
from .dtypes import is_unscaled_integer
from .images import Image, reads_as_grey
from .masks import next_to
from .options import check_choice, check_falloff, check_flag
from .placement import NothingSelected, Placement, find_mask, find_offset, place
from .scene import Scene


class Look(NamedTuple):
    """The options that change the picture."""

    mode: str
    monochrome: bool
    shift: float
    soft: bool
    robust: bool


def read_look(mode: Any, monochrome: Any, falloff: Any, soft: Any, robust: Any) -> Look:
    return Look(
        check_choice("mode", mode, MODES),
        check_flag("monochrome", monochrome),
        check_falloff(falloff),
        check_flag("soft", soft),
        check_flag("robust", robust),
    )


def set_up_clone(
    source: Image,
    target: Image,
    mask: Any,
    offset: Any,
    center: Any,
    look: Look,
    say: Say | None = None,
) -> tuple[Scene, Placement | None]:
    front, back = source.array.dtype, target.array.dtype
    differ = front is not back and front.name != back.name
    if differ and (is_unscaled_integer(front) or is_unscaled_integer(back)):
        raise InputTypeError(
            f"source is {front} and target is {back}, but signed and 32-bit integers have no white "
            f"to rescale by. Give both one dtype: source.astype(np.{back.name})"
        )
    placement = locate(source, target, mask, find_offset(source, offset, center), look.soft, say)
    grey = reads_as_grey(source, target, look.monochrome)
    return Scene(
        source, target, look.mode, grey, look.shift, source.has_alpha, look.robust
    ), placement


def locate(
    source: Image,
    target: Image,
    mask: Any,
    offset: tuple[int, int] = (0, 0),
    soft: bool = False,
    say: Say | None = None,
) -> Placement | None:
    """Place the mask, or warn why not; and warn of likely mistakes."""
    if doubt := doubt_layout(source, target):
        warn(doubt, say=say)
    found = find_mask(mask, source, soft)
    if found.doubt and not doubt:  # A wrong layout misreads the mask too.
        warn(found.doubt, say=say)
    try:
        placement = place(source, target, mask, found, offset)
    except NothingSelected as cause:
        warn(f"{cause}, so there is nothing to solve", EmptySelectionWarning, say)
        return None
    for doubt in doubt_pixels(source, target, placement):
        warn(doubt, say=say)
    return placement


def locate_on_known(image: Image, mask: Any) -> Placement | None:
    """`locate`, for an edit of one image that cannot work around unknown pixels."""
    placement = locate(image, image, mask)
    if placement is not None and image.unknown is not None:
        reach = placement.on_target.grown(1).within(image.box)
        selected = placement.selected_in(reach)
        require_known(image, reach, selected | next_to(selected))
    return placement


def require_known(image: Image, box: Box, used: np.ndarray | bool = True) -> None:
    if image.unknown is not None and (found := image.unknown_in(box) & used).any():
        row, col = np.unravel_index(found.argmax(), found.shape)
        raise InputError(
            f"{image.name} has a masked pixel at (row, column) ({box.top + row}, "
            f"{box.left + col}), where this edit needs a value. Keep the edit clear of such "
            "pixels, or fill them first with solve_poisson"
        )
