"""The checked arguments that define a clone's equation."""

from typing import Any, NamedTuple

from .._names import MODES
from .images import Image, as_image, reads_as_grey
from .options import check_choice, check_falloff, check_flag
from .placement import find_offset


class Scene(NamedTuple):
    source: Image
    target: Image
    offset: tuple[int, int]
    mode: str
    grey: bool  # Every channel of the target gets the source's grey or luma.
    shift: float


def read_scene(
    source: Any,
    target: Any,
    *,
    offset: Any,
    center: Any,
    mode: Any,
    monochrome: Any,
    falloff: Any,
    alpha: Any,
) -> Scene:
    if alpha is not None:
        alpha = check_flag("alpha", alpha, "None, True or False")
    source, target = as_image("source", source, alpha), as_image("target", target, alpha)
    return Scene(
        source,
        target,
        find_offset(source, offset, center),
        check_choice("mode", mode, MODES),
        reads_as_grey(source, target, check_flag("monochrome", monochrome)),
        check_falloff(falloff),
    )
