"""The part of an image that a clone can reach, as floats: cut out, cloned, and painted back."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._equation.blocks import map_blocks, per_channel
from .._equation.result import holding
from .._equation.unknown import marked_result
from .._equation.values import LARGEST, check_units, luma
from .._errors import InputError
from .._inputs.box import Box
from .._inputs.dtypes import has_white, rounded, white
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._inputs.unknown import Unknown
from .._routes.render import render
from .._runtime.memory import require_memory

LOOSEST_TOL = 0.02  # The solvers' estimates of their error are not made for more.


class Painted(NamedTuple):
    box: Box
    selected: np.ndarray
    colours: np.ndarray


class Excerpt(NamedTuple):
    image: Image
    box: Box  # The selection's, in the image.
    reach: Box  # That and its ring, as far as the image goes. The arrays cover this.
    colours: np.ndarray
    unknown: np.ndarray | None = None
    opaque: np.ndarray | None = None  # Of a source with transparent pixels.

    @property
    def inner(self) -> tuple[slice, slice]:
        """Where the box lies in the arrays."""
        return self.box.seen_from(self.reach).slices

    @property
    def on_ring(self) -> tuple[slice, slice]:
        """Where the arrays lie in a map of the box and all of its ring."""
        return self.reach.seen_from(self.box.grown(1)).slices

    @property
    def known(self) -> np.ndarray:
        return np.ones(self.reach.size, bool) if self.unknown is None else ~self.unknown

    @property
    def shown(self) -> np.ndarray:
        return self.known if self.opaque is None else self.known & self.opaque

    def extent(self, used: np.ndarray) -> tuple[float, float]:
        """The least and the greatest value of the pixels that are used, which must be finite."""
        values = self.colours.reshape(used.size, -1).compress(used.ravel(), axis=0)
        low, high = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        if not (low >= -LARGEST and high <= LARGEST):
            self.refuse(used, ~np.isfinite(self.colours), "NaN or infinity", "a finite value")
            raise InputError(f"{self.image.name} has values beyond ±{LARGEST:g}; scale it down")
        return low, high

    def refuse(self, used: np.ndarray, bad: np.ndarray, what: str, needed: str) -> None:
        if (found := used & bad.any(axis=2)).any():
            row, col = np.argwhere(found)[0].tolist()
            raise InputError(
                f"{self.image.name} has {what} at (row, column) "
                f"{self.reach.top + row, self.reach.left + col}, where the equation needs {needed}"
            )

    def as_image(self) -> Image:
        pixels = self.colours
        if self.opaque is not None:
            pixels = np.dstack([pixels, self.opaque])
        unknown = None if self.unknown is None else Unknown(hidden=self.unknown[..., None])
        return Image(self.image.name, pixels, pixels, self.colours.shape[2], unknown=unknown)


def cut(image: Image, box: Box, dtype: Any = np.float64, see_through: bool = False) -> Excerpt:
    """The colours are a copy."""
    reach, opaque = box.grown(1).within(image.box), None
    with np.errstate(invalid="ignore", over="ignore"):  # Reported later, if it matters.
        colours = image.inside(reach).astype(dtype, order="C")
    unknown = None if image.unknown is None else image.unknown_in(reach)
    if see_through and image.has_alpha:
        opaque = image.pixels[reach.slices][..., -1] > 0
    return Excerpt(
        image,
        box,
        reach,
        colours,
        unknown if unknown is not None and unknown.any() else None,
        opaque if opaque is not None and not opaque.all() else None,
    )


def cut_pair(
    scene: Scene, placement: Placement, dtype: Any = np.float64
) -> tuple[Excerpt, Excerpt]:
    """The source and the target, both in the target's units."""
    source, target = scene.source or scene.target, scene.target
    shape = *placement.on_target.size, target.colours
    require_memory("the selection", shape, 2 * math.prod(shape) * np.dtype(dtype).itemsize)
    front = cut(source, placement.on_source, dtype, scene.see_through)
    back = cut(target, placement.on_target, dtype)
    if source.array.dtype.kind != target.array.dtype.kind:
        own, other = (each.image.inside(each.box)[each.known[each.inner]] for each in (front, back))
        check_units(source.name, own, target.name, other)
    if white(source.array.dtype) != white(target.array.dtype):
        with np.errstate(invalid="ignore", over="ignore"):
            front.colours[...] *= white(target.array.dtype)
            front.colours[...] /= white(source.array.dtype)
    return front, back


def as_cloned(scene: Scene, colours: np.ndarray) -> np.ndarray:
    """The source's colours, or the luma that the scene takes in their place."""
    if not scene.grey or colours.shape[2] == 1:
        return colours
    with np.errstate(invalid="ignore", over="ignore"):
        return luma(colours)[..., None].astype(colours.dtype)


def precision(image: Image) -> type:
    """The floats that hold an image's values."""
    dtype = image.array.dtype
    return np.float32 if dtype.itemsize <= 2 or dtype.char == "f" else np.float64


def on_box(array: np.ndarray, its_box: Box, box: Box) -> np.ndarray:
    """An array that covers one box, on another; 0 beyond its own. It may be a view."""
    shared = box.within(its_box)
    part = array[shared.seen_from(its_box).slices]
    if shared == box:
        return part
    padded = np.zeros(box.size + array.shape[2:], array.dtype)
    if all(shared.size):
        padded[shared.seen_from(box).slices] = part
    return padded


@contextmanager
def always_soft() -> Iterator[None]:
    """For weights that are read as `soft=True` reads them, where there is no such argument."""
    try:
        yield
    except InputError as error:
        error.args = (str(error).removeprefix("with soft=True, "),)
        raise


def relative(settings: Settings, target: Image, spread: float, scale: float = 0) -> Settings:
    """For a clone of excerpts. The values in use have this spread, or there this scale."""
    allowed, scale = allowed_error(target, settings, spread), scale or spread
    return settings._replace(tol=allowed / scale if allowed and scale else 1.0)


def allowed_error(target: Image, settings: Settings, spread: float) -> float:
    """What `tol` means in the target's units, where the values in use have this spread."""
    dtype = target.array.dtype
    full = white(dtype) if has_white(dtype) else spread
    return settings.share(full) * full


def clone_excerpts(
    scene: Scene, placement: Placement, front: Excerpt | None, back: Excerpt, settings: Settings
) -> np.ndarray:
    """The scene's clone between two excerpts, on the box. What stays unknown is NaN.

    It overwrites the target's excerpt.
    """
    if back.unknown is not None:
        back.colours[back.unknown] = np.nan
    elif front is None:  # Black is as flat, and the planes take it.
        front = back._replace(colours=np.zeros_like(back.colours), opaque=None)
    scene = scene._replace(
        source=front and front.as_image(),
        target=back.as_image(),
        see_through=front is not None and front.opaque is not None,
    )
    on_source, on_target = (each.box.seen_from(each.reach) for each in (front or back, back))
    placement = placement._replace(on_source=on_source, on_target=on_target)
    tol = min(settings.tol, LOOSEST_TOL)
    render(scene, placement, Settings(settings.solver, tol, settings.workers, back.colours))
    return back.colours[back.inner]


def paint(
    target: Image, solved: Placement | None, patches: Iterable[Painted], settings: Settings
) -> np.ndarray:
    """What the call returns: the target with these patches, which together are what was solved."""
    result = holding(target.array, settings.out)
    image = target.like(result)

    def write(pixels: np.ndarray, patch: Painted, block: Box) -> None:
        where = per_channel(patch.selected[block.slices], image.colours)
        values = rounded(patch.colours[block.slices], pixels.dtype)
        np.copyto(pixels[block.slices], values, where=where)

    for patch in patches:
        with image.editing(patch.box) as pixels:
            whole = patch.box.seen_from(patch.box)
            map_blocks(partial(write, pixels, patch), whole, settings.workers)
    return marked_result(target, solved, result, settings)


def paint_box(
    target: Image, placement: Placement, colours: np.ndarray, settings: Settings
) -> np.ndarray:
    """`paint`, from colours on the selection's box that are NaN where a pixel stays unknown."""
    solved, selected = None, placement.selection.pixels
    if target.unknown is not None:
        selected = selected & ~np.isnan(colours[..., 0])
        solved = placement.narrowed(selected)
    return paint(target, solved, [Painted(placement.on_target, selected, colours)], settings)
