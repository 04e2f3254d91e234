"""Finds the unknown pixels in a selection's reach, and marks the result as its target was."""

import numpy as np

from .._inputs.images import Image
from .._inputs.masks import next_to
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._inputs.unknown import equal_to, is_masked_array, step_off
from .._runtime.memory import require_memory


def with_unknown_in_reach(scene: Scene, placement: Placement) -> Scene:
    """The scene, with its maps of the unknown pixels in and next to the selection."""
    if scene.target.unknown is None and (scene.source is None or scene.source.unknown is None):
        return scene
    size = placement.on_target.size
    require_memory("the selection", size, 8 * size[0] * size[1])
    reach, maps = None, list[np.ndarray | None]()
    for image, box in (scene.source, placement.on_source), (scene.target, placement.on_target):
        found = None if image is None else image.unknown_around(box)
        if found is not None and found.any():
            if reach is None:
                reach = np.pad(placement.selection.pixels, 1)
                reach |= next_to(reach)
            found &= reach
        maps.append(found if found is not None and found.any() else None)
    return scene._replace(unknown_source=maps[0], unknown_target=maps[1])


def absent_pixels(scene: Scene, placement: Placement) -> np.ndarray | None:
    """On the box and its ring, the rim's pixels that have no value; None if all have one."""
    if scene.unknown_target is None:
        return None
    absent = scene.unknown_target.copy()
    absent[1:-1, 1:-1] &= ~placement.selection.pixels
    return absent if absent.any() else None


def marked_result(
    target: Image, solved: Placement | None, result: np.ndarray, settings: Settings
) -> np.ndarray:
    """What the call returns. In it, no solved pixel counts as unknown."""
    if (unknown := target.unknown) is None:
        return settings.returned(result)
    if solved is not None and unknown.values:
        image, box, selected = target.like(result), solved.on_target, solved.selection.pixels
        if (equal_to(unknown.values, image.inside(box)) & selected).any():
            with image.editing(box) as colours:
                step_off(unknown.values, colours, selected)
    if settings.given_out is None and unknown.masked is not None:
        result = masked_like(unknown.masked, result)
    else:
        result = settings.returned(result)
    if is_masked_array(result):
        copy_mask(unknown.masked, result)
        if solved is not None and unknown.hidden is not None:
            _unmask(result, target, solved)
    return result


def masked_like(model: np.ndarray, values: np.ndarray) -> np.ndarray:
    """With nothing masked yet, and the model's fill value."""
    with np.errstate(over="ignore"):  # The default one is beyond float16.
        fill_value = np.ma.MaskedArray(model).fill_value
        return np.ma.MaskedArray(values, np.zeros(values.shape, bool), fill_value=fill_value)


def copy_mask(given: np.ndarray | None, out: np.ndarray) -> None:
    """Give a masked array the mask of another array, which may have none or the same one."""
    wanted, present = np.ma.getmask(given), np.ma.getmask(out)  # type: ignore[arg-type]
    if wanted is not present and wanted.__array_interface__ != present.__array_interface__:
        _writable_mask(out)[...] = wanted


def _writable_mask(array: np.ndarray) -> np.ndarray:
    assert isinstance(array, np.ma.MaskedArray)
    if array.mask is np.ma.nomask:
        array.mask = False
    elif not array.mask.flags.writeable:
        array.unshare_mask()
    return np.asarray(array.mask)


def _unmask(result: np.ndarray, target: Image, solved: Placement) -> None:
    hidden = target.like(_writable_mask(result)).pixels[solved.on_target.slices]
    hidden &= ~solved.selection.pixels[..., None]
