"""Compiles every kind of blend in the background, before the user asks for it."""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QObject

import fastpie
from fastpie.io import Picture

from .bands import Bands, clone
from .layer import PLAIN_PASTE, BlendOptions, chosen
from .look_bar import MODES
from .session import Session
from .worker import Worker

_SIDE = 24
# Masks this large go to the band solver at the loose `tol`, and else are solved side by side.
_LARGE_SIDE, _LOOSE = 500, 1e-2
_FIRST, _REST = "the first blend", "the other blends"
_LOOKS = (
    *map(BlendOptions, MODES),
    BlendOptions(monochrome=True),
    BlendOptions(falloff=4),
    PLAIN_PASTE,
)
_LOOKS += BlendOptions(robust=True), BlendOptions(falloff=4, robust=True)


class _Kind(NamedTuple):
    """All that the choice of kernels asks of an image."""

    dtype: np.dtype = np.dtype(np.uint8)
    channels: int = 3
    colours: int = 3

    @classmethod
    def of(cls, picture: Picture) -> "_Kind":
        return cls(picture.pixels.dtype, picture.channels, len(picture.colour_channels))

    def sample(self, side: int) -> Bands:
        levels = np.arange(side * side * self.channels).reshape(side, side, -1) % 2 + 1
        return Bands(levels.astype(self.dtype), self.colours)


def _clone(
    kinds: tuple[_Kind, _Kind], side: int = _SIDE, oval: bool = True, at: int = 0, **options: Any
) -> None:
    rows, cols = np.indices((side, side)) - side // 2
    distance = np.hypot(rows, cols) if oval else np.maximum(abs(rows), abs(cols))
    source, target = (kind.sample(side) for kind in kinds)
    target.pixels[side // 2] = 100  # It crosses the rim, which gives `robust` some work.
    region = fastpie.Region(distance < side // 3)
    clone(source, target, region, (at, at), np.s_[:, :], **options)


def _can_clone(kinds: tuple[_Kind, _Kind]) -> bool:
    """Two images that do not go together are no fault here: the real blend says why."""
    try:
        _clone(kinds)
    except (fastpie.InputError, fastpie.InputTypeError):
        return False
    return True


def _clone_every_way(kinds: tuple[_Kind, _Kind]) -> None:
    """Rectangles have kernels of their own. Large masks need the precision that 1e-8 does."""
    if not _can_clone(kinds):
        return
    fastpie.transform_source(np.ones((_SIDE, _SIDE)), rotate=1)  # For what it imports.
    _clone(kinds, _LARGE_SIDE // 2, oval=False)  # A small rectangle in a source that is no patch.
    for look in BlendOptions(), BlendOptions("mixed"):
        _clone(kinds, _LARGE_SIDE, tol=_LOOSE, **chosen(look))
    for tol, look in itertools.product((None, 1e-8), _LOOKS):
        if kinds[0].colours in (1, 3) or not look.monochrome:
            for oval, at in itertools.product((True, False), (0, _SIDE // 2)):
                _clone(kinds, _SIDE, oval, at, tol=tol, **chosen(look))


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
            self.worker.run(_REST, partial(_clone_every_way, kinds), bool)
