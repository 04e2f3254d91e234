"""A clone's arguments as a scene and a placement: the one set-up of calls, stacks and files."""

from typing import Any, NamedTuple

from .._errors import EmptySelectionWarning, InputTypeError
from .._names import MODES
from .doubts import Say, doubt_layout, doubt_pixels, warn
from .dtypes import is_unscaled_integer
from .images import Image, reads_as_grey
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
