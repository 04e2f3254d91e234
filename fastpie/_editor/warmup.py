"""Compiles every kind of blend in the background, before the user asks for it."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QObject

import fastpie
from fastpie.io import Picture

from .layer import PLAIN_PASTE, Look, chosen
from .look_bar import MODES
from .session import Session
from .worker import Worker

_SIDE = 24
_FIRST, _REST = "the first blend", "the other blends"
_LOOKS = (*map(Look, MODES), Look(monochrome=True), Look(falloff=4), PLAIN_PASTE)
_USUAL = Picture(np.zeros((1, 1, 3), np.uint8))


def _small(like: Picture) -> Picture:
    levels = np.arange(_SIDE * _SIDE * like.channels).reshape(_SIDE, _SIDE, -1) % 3
    return Picture(levels.astype(like.pixels.dtype), bands=like.bands)


def _clone(source: Picture, target: Picture, oval: bool, at: int, **options: Any) -> None:
    rows, cols = np.indices((_SIDE, _SIDE)) - _SIDE // 2
    distance = np.hypot(rows, cols) if oval else np.maximum(abs(rows), abs(cols))
    pixels, region = target.pixels.copy(), fastpie.Region(distance < _SIDE // 3)
    alpha = source.has_alpha or target.has_alpha
    fastpie.seamless_clone(
        source.pixels, pixels, region, (at, at), alpha=alpha, out=pixels, **options
    )


def _clone_every_way(source: Picture, target: Picture) -> None:
    """Rectangles have kernels of their own. Large masks need the precision that this `tol` does."""
    fastpie.transform_source(source.pixels, rotate=1)  # For what it imports.
    for looks, tol in itertools.product((_LOOKS, [Look(robust=True)]), (None, 1e-8)):
        for look, oval, at in itertools.product(looks, (True, False), (0, _SIDE // 2)):
            if source.colours in (1, 3) or not look.monochrome:
                _clone(source, target, oval, at, tol=tol, **chosen(look))


class Warmup(QObject):
    """On a thread of its own, so that a blend whose kernels are ready does not wait.

    Its failures go unheard: the real blend fails alike, and says why.
    """

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.worker = Worker(self)
        self._session = session
        self._kinds: set[tuple[tuple[np.dtype, int], ...]] = set()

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
        pictures = [each.picture if each else _USUAL for each in images]
        kind = tuple((each.pixels.dtype, each.channels) for each in pictures)
        if kind not in self._kinds:
            self._kinds.add(kind)
            source, target = map(_small, pictures)
            self.worker.run(_FIRST, partial(_clone, source, target, oval=True, at=0), bool)
            self.worker.run(_REST, partial(_clone_every_way, source, target), bool)
