"""The files that the editor has opened."""

import itertools
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import fastpie
from fastpie.io import Picture, read_picture

from .display import Display

_LOSSLESS_FOR_ANY = (".tif", ".tiff", ".npy")
_EIGHT_BITS, _WITHOUT_ALPHA = (".webp", ".avif", ".heic"), (".jpg", ".jpeg", ".bmp")
_WRITTEN_AS = {".jpe": ".jpg", ".jfif": ".jpg", ".heif": ".heic", ".hif": ".heic"}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


class File(NamedTuple):
    """A file as it was at one moment."""

    path: Path
    stamp: tuple[int, int] | None

    @classmethod
    def now(cls, path: Path) -> "File":
        return cls(path.absolute(), _stamp(path))

    @property
    def changed(self) -> bool:
        return _stamp(self.path) != self.stamp


@dataclass(frozen=True, eq=False)
class Opened:
    file: File | None  # None for an image that is in no file, such as a pasted one.
    picture: Picture
    display: Display  # The target's has the blends painted on it.

    @property
    def path(self) -> Path:
        """The name to show, and to name other files after."""
        return self.file.path if self.file else Path("clipboard.png").absolute()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.picture.pixels.shape[:2]

    def twin(self) -> "Opened":
        """The same image for the other pane, before anything is painted on it."""
        return replace(self, display=self.display.twin())


class Output(NamedTuple):
    path: Path  # Absolute.
    quality: int | None = None


def open_image(path: Path) -> Opened:
    file, picture = File.now(path), read_picture(path)
    dtype = picture.pixels.dtype
    if not (dtype.char in "efd" or (dtype.kind in "iu" and dtype.itemsize <= 4)):
        raise fastpie.InputError(
            f"cannot edit '{path}': it holds {dtype}, not floats or integers of up to 32 bits"
        )
    return Opened(file, picture, Display(picture))


def lossless_suffix(picture: Picture) -> str:
    plain = not (picture.bands or picture.geo) and picture.valid is None and picture.channels <= 4
    return ".png" if plain and picture.pixels.dtype.char in "BH" else ".tif"


def default_output(target: Opened) -> Path:
    """A new name beside the target, in its own format if that can be written at its depth."""
    path, picture = target.path, target.picture
    suffix = _WRITTEN_AS.get(path.suffix.lower(), path.suffix)
    fitting = set(_LOSSLESS_FOR_ANY)
    if picture.pixels.dtype.char == "B" and lossless_suffix(picture) == ".png":
        fitting |= {*_EIGHT_BITS, *_WITHOUT_ALPHA * (not picture.has_alpha)}
    if suffix.lower() not in fitting:
        suffix = lossless_suffix(picture)
    return unused_name(path.with_name(f"{path.stem}-edited{suffix}"))


def unused_name(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(name for name in itertools.chain([path], numbered) if not os.path.lexists(name))
