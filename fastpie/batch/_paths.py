"""Finds the file that a row means, though another system may have spelt its name."""

import functools
import os
import re
import unicodedata
from collections import defaultdict
from pathlib import Path

_ON_WINDOWS = re.compile(r"[A-Za-z]:[\\/]|\\\\")
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _names_in(folder: Path) -> dict[str, list[str]]:
    names = defaultdict(list)
    try:
        for name in os.listdir(folder):
            if not name.isascii():
                names[_composed(name)].append(name)
    except OSError:
        pass  # The job will say what is wrong with the folder.
    return names


class Paths:
    """It remembers what it has seen of the disk, so it serves one run."""

    def __init__(self, folder: Path, from_file: bool) -> None:
        self._folder, self._from_file = folder, from_file
        self._names_in = functools.cache(_names_in)
        self._real_folder = functools.cache(os.path.realpath)
        self.find = functools.lru_cache(1024)(self._find)

    def _find(self, text: str) -> Path:
        """The absolute path, or a ValueError if `text` names no place on this machine."""
        name = text.replace("\\", "/") if self._from_file else text
        path = self._folder / name
        elsewhere = None
        if os.name != "nt" and _ON_WINDOWS.match(text):
            elsewhere = "a Windows path"
        elif _URL.match(text):
            elsewhere = "a URL"
        if elsewhere and not os.path.isdir(path.parent):
            raise ValueError(
                f"'{text}' is {elsewhere}; give a path on this machine, or a relative one"
            )
        if name.startswith("~/") and not os.path.isdir(self._folder / "~"):
            path = Path(os.path.expanduser(name))
        return self._as_on_disk(path)

    def _as_on_disk(self, path: Path) -> Path:
        """macOS stores "é" as two characters and a keyboard types one. Linux tells them apart."""
        if str(path).isascii() or path == path.parent or os.path.lexists(path):
            return path
        folder = self._as_on_disk(path.parent)
        alike = self._names_in(folder).get(_composed(path.name), [])
        return folder / (alike[0] if len(alike) == 1 else path.name)

    def identity(self, path: Path | str) -> str:
        """The same for all the names that lead to one file."""
        folder, name = os.path.split(path)
        if os.path.islink(path):
            return os.path.normcase(os.path.realpath(path))
        return os.path.normcase(os.path.join(self._real_folder(folder), name))
