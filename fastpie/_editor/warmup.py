"""Compiles in the background what the gestures need, by making them on made-up images.

Which code a call runs is the library's affair. So the trials vary only what a user can: the kind
of image, the options, and the selection's size, shape and place.
"""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, QRect

import fastpie
from fastpie.io import Picture

from .bands import Bands, heal
from .cutout import Cutout, transformed
from .geometry import extent
from .layer import PLAIN_PASTE, BlendOptions, Transform
from .look_bar import MODES
from .session import Session
from .worker import Worker

_SIDES = 24, 240, 960  # Of a speck, a face in a crowd, and a large object.
_FEW_CHANNELS = 5
_FIRST, _REST = "the first blend", "the other blends"
_PLAIN = BlendOptions()
_LOOKS = (
    *map(BlendOptions, MODES),
    PLAIN_PASTE,
    BlendOptions(opacity=50),
    BlendOptions(correction="gain"),
    BlendOptions("mixed", correction="gain"),
    BlendOptions(monochrome=True),
    BlendOptions(falloff=4),
    BlendOptions(robust=True),
    BlendOptions(falloff=4, robust=True),
    BlendOptions(keep_color=True),
)


class _Kind(NamedTuple):
    """All that tells one image's compiled code from another's."""

    dtype: np.dtype = np.dtype(np.uint8)
    channels: int = 3
    colours: int = 3

    @classmethod
    def of(cls, picture: Picture) -> "_Kind":
        return cls(picture.pixels.dtype, picture.channels, len(picture.colour_channels))

    def sample(self, side: int, mark: tuple[slice, ...]) -> Bands:
        pixels = np.ones((side, side, self.channels), self.dtype)
        pixels[::2, ::2] = 2
        pixels[mark] = 100
        if self.dtype.kind == "f":
            pixels /= 100
        return Bands(pixels, self.colours)


def _selected(side: int, oval: bool) -> np.ndarray:
    rows, cols = (abs(each - side // 2) for each in np.ogrid[:side, :side])
    return np.asarray((np.hypot(rows, cols) if oval else np.maximum(rows, cols)) < side // 3)


def _clone(
    kinds: tuple[_Kind, _Kind],
    look: BlendOptions = _PLAIN,
    side: int = _SIDES[0],
    oval: bool = True,
    overhangs: bool = False,
    packed: bool = True,
) -> None:
    """The source holds an object, and on the target a line crosses the outline."""
    middle = slice(side // 2 - 3, side // 2 + 3)
    source = kinds[0].sample(side, (middle, middle))
    target = kinds[1].sample(side, (slice(side // 2, side // 2 + 1),))
    if not packed:  # Not every reader of files lays the pixels out as a new array has them.
        source = source._replace(pixels=source.pixels[::-1])
    levels = _selected(side, oval)
    cutout = Cutout.of(source, levels if look.softness is None else levels * np.uint8(128))
    cutout.at((side // 2 * overhangs,) * 2, extent(target.pixels)).blend(target, look)


def _can_clone(kinds: tuple[_Kind, _Kind]) -> bool:
    """Two images that do not go together are no fault here: the real blend says why."""
    try:
        _clone(kinds)
    except (fastpie.InputError, fastpie.InputTypeError):
        return False
    return True


def _heal(kind: _Kind) -> None:
    for width in _SIDES[0] // 4, _SIDES[1] // 4:
        image, mask = kind.sample(5 * width, np.s_[:1, :]), _selected(width, oval=True)
        alpha = image.is_grey_or_rgb and image.alpha is not None
        for before in 2 * width, 0:
            placed = np.pad(mask, (before, 4 * width - before))
            heal(image, placed, QRect(before, before, width, width), alpha)


def _clone_every_way(kinds: tuple[_Kind, _Kind]) -> None:
    if not _can_clone(kinds):
        return
    sample = kinds[0].sample(_SIDES[0], np.s_[:1, :])
    transformed(sample, _selected(_SIDES[0], oval=True), Transform(0.9, 1), soft=False)
    _clone(kinds, packed=False)
    for side, look in itertools.product(_SIDES, _LOOKS):
        refused = look.monochrome and kinds[0].colours not in (1, 3)
        slow = look.keep_color or max(kind.channels for kind in kinds) > _FEW_CHANNELS
        if not (refused or (slow and side == _SIDES[-1])):
            for oval, overhangs in itertools.product((True, False), repeat=2):
                _clone(kinds, look, side, oval, overhangs)


class Warmup(QObject):
    """On a thread of its own, so that a blend whose kernels are ready does not wait."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.worker = Worker(self)
        self._session = session
        self._kinds: set[tuple[_Kind, _Kind]] = set()
        self.worker.failed.connect(self._tell)

    def _tell(self, cause: str) -> None:
        self._session.warned.emit(f"A trial blend failed, so a real one may too: {cause}")

    @property
    def blocks_blending(self) -> bool:
        return _FIRST in self.worker.jobs

    def start(self) -> None:
        self._session.changed.connect(self._follow_images)
        self._follow_images()

    def _follow_images(self) -> None:
        document = self._session.document
        # An image that is not open yet is likely to be like the other.
        images = document.source or document.target, document.target or document.source
        source, target = (_Kind.of(each.picture) if each else _Kind() for each in images)
        if (kinds := (source, target)) not in self._kinds:
            self._kinds.add(kinds)
            self.worker.run(_FIRST, partial(_can_clone, kinds), bool)
            self.worker.run(_REST, partial(_heal, target), bool)
            self.worker.run(_REST, partial(_clone_every_way, kinds), bool)
