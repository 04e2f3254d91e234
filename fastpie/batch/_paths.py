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


def _number(path: Path | str) -> str | None:
    """What the system knows a file or folder by, if it exists and has such a number."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return f"{status.st_dev}:{status.st_ino}" if status.st_ino else None


def _ignores_case(folder: str) -> bool | None:
    """Whether a name in it also answers in the other case. None if it has no name to try."""
    try:
        with os.scandir(folder) as entries:
            names = (each.name for each in entries if each.name.isascii())
            other = next((name.swapcase() for name in names if name != name.swapcase()), None)
        if other is None:
            return None
        return os.path.lexists(os.path.join(folder, other)) and other not in os.listdir(folder)
    except (OSError, ValueError):
        return None


class Paths:
    """It remembers what it has seen of the disk, so it serves one run."""

    def __init__(self, folder: Path, from_file: bool) -> None:
        self._folder, self._from_file = folder, from_file
        self._names_in = functools.cache(_names_in)
        self._look_at = functools.cache(self._look_at_folder)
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
        """The same for all the spellings of one file's name. Writing the file may change it."""
        folder, name = os.path.split(os.path.realpath(path) if os.path.islink(path) else path)
        place, ignores_case = self._look_at(folder)
        folded = _composed(name).casefold()
        if ignores_case:
            return f"{place}/{folded}"
        # Hard links under other names stay apart, since writing replaces a name and not a file.
        return f"{place}/{folded}/{number}" if (number := _number(path)) else f"{place}/{name}"

    def _look_at_folder(self, folder: str) -> tuple[str, bool]:
        """Its identity, and whether it ignores case. One yet to be made takes after its parent."""
        parent, name = os.path.split(real := os.path.realpath(folder))
        number, ignores_case = _number(real), _ignores_case(real)
        if (number and ignores_case is not None) or not name:
            return number or real, bool(ignores_case)
        place, inherited = self._look_at(parent)
        if ignores_case is None:
            ignores_case = inherited and not os.path.ismount(real)
        return number or f"{place}/{name.casefold() if inherited else name}", ignores_case
