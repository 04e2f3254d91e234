"""Where the files of a mosaic lie: by a table, a grid, georeferencing or position tags."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs.doubts import Say
from ..batch import _cells, _manifest
from ..batch._mistakes import Mistakes
from ..batch._paths import Paths
from ..io._paths import file_error
from ..io._placing import read_placing
from ..io._read import Header

TABLES = (".csv", ".tsv", ".txt", ".json", ".jsonl", ".xlsx", ".xls")
_HEADINGS = {
    "file": ("file", "filename", "file_name", "path", "image"),
    "row": ("row", "y", "top"),
    "col": ("col", "column", "x", "left"),
}
_WHOLE = 0.02  # Of a pixel. Tags hold places as fractions of an inch or of a degree.
_FARTHEST = 1e9


class Places(NamedTuple):
    corners: np.ndarray  # (n, 2): rows and columns, perhaps negative or fractional.
    origin: str  # Where they are from, for the user.
    ring: int | None = None  # The width of a whole turn, from column 0, where that is known.
    full_size: tuple[int, int] | None = None


GEOREFERENCING, POSITION_TAGS = "their georeferencing", "their position tags"


def _fiji_rows(text: str, mistakes: Mistakes) -> list[_manifest.Row]:
    """A line is "name; series; (x, y)", or "name; series; (x, y, z)"."""
    rows = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#") or re.fullmatch(r"\w+\s*=\s*\w+", line):
            continue
        found = re.fullmatch(r"([^;]*);([^;]*);\s*\(([^,]*),([^,]*)(?:,([^,]*))?\)", line)
        if not found:
            mistakes.add("expected a line like 'tile.tif; ; (120.0, 40.0)'", number)
        elif found[2].strip() not in ("", "0") or not re.fullmatch(r"[-\s0.]*", found[5] or ""):
            mistakes.add(
                "a series or a depth is not supported; save each tile as a 2-D file", number
            )
        else:
            rows.append(_manifest.Row(number, {"file": found[1], "x": found[3], "y": found[4]}))
    return rows


def read_table(path: Path, encoding: str | None, say: Say) -> tuple[list[Path], Places]:
    mistakes, paths = Mistakes(), Paths(path.absolute().parent, from_file=True)
    try:
        data = path.read_bytes()
        text = (
            data.decode(encoding) if encoding else _manifest._decode(data) or data.decode("latin1")
        )
    except (OSError, ValueError, LookupError) as error:
        raise file_error("read", path, error) from error
    if re.search(r"^\W*dim\s*=\s*\d", text, re.MULTILINE):
        rows = _fiji_rows(text.lstrip("\ufeff"), mistakes)
    else:
        telling = tuple(dict.fromkeys([*_HEADINGS, *sum(_HEADINGS.values(), ())]))
        rows = _manifest.read_rows(path, encoding, paths, mistakes, say, telling)
    files, corners, read_number = [], [], _cells.number(-_FARTHEST, _FARTHEST)
    for number, given, decimal_comma in rows:
        cells = given.items() if isinstance(given, dict) else ()
        named, found = {_manifest.column_name(name): cell for name, cell in cells}, []
        for meaning, headings in _HEADINGS.items():
            used = [name for name in headings if name in named]
            try:
                if len(used) != 1:
                    some = " and ".join(used) or "none"
                    raise ValueError(f"expected one of {', '.join(headings)}; there is {some}")
                cell = named[used[0]]
                if meaning != "file":
                    found.append(read_number(cell, decimal_comma))
                elif name := _cells.path(cell, False).strip():
                    files.append(paths.find(name))
                else:
                    raise ValueError("it is empty")
            except (ValueError, TypeError) as error:
                mistakes.add(error, number, used[0] if used else meaning)
        corners.append(found)
    mistakes.raise_if_any()
    if not files:
        raise file_error("read", path, "it lists no images")
    return files, Places(np.array(corners), f"'{path}'")


def on_grid(
    files: list[Path],
    headers: list[Header],
    grid: tuple[int, int],
    overlap: list[tuple[float, bool]],
    snake: bool,
    say: Say,
) -> Places:
    """`overlap` has one amount, or one for rows and one for columns; each may be a share."""
    if len(files) != grid[0] * grid[1]:
        raise InputError(
            f"--grid {grid[0]} {grid[1]} needs {grid[0] * grid[1]} images; got {len(files)}"
        )
    names = [str(file) for file in files]
    by_number = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]
    # Shells sort by character, and in some locales they skip punctuation.
    for keys in names, [re.sub(r"[\W_]", "", name.casefold()) for name in names]:
        if keys == sorted(keys) and by_number != sorted(by_number):
            k = next(k for k in range(len(names)) if by_number[k] > by_number[k + 1])
            say(
                f"'{names[k]}' comes before '{names[k + 1]}', as a shell sorts them, and --grid "
                "takes the files in that order. If that is wrong, number them 01, 02 and so on"
            )
            break
    size = headers[0].shape[:2]
    for file, header in zip(files, headers, strict=True):
        if header.shape[:2] != size:
            raise InputError(
                f"'{file}' has size {header.shape[:2]} and '{files[0]}' has {size}; --grid needs "
                "one size, so list the places in a table"
            )
    amounts = zip(size, (overlap * 2)[:2], strict=True)
    steps = np.array([side - amount * (side if share else 1) for side, (amount, share) in amounts])
    if ((steps < 1) & (np.array(grid) > 1)).any():
        raise InputError(f"--overlap must be less than the images' size, {size}")
    rows, columns = np.divmod(np.arange(len(files)), grid[1])
    columns = np.where(snake & (rows % 2 == 1), grid[1] - 1 - columns, columns)
    return Places(np.stack([rows, columns], 1) * steps, "--grid", round(grid[1] * steps[1]))


def from_tags(files: list[Path], headers: list[Header]) -> Places:
    placings = [read_placing(file) for file in files]
    mapped = [each.to_map is not None for each in placings]
    if not any(mapped):
        # Hugin writes no position for a layer that fills the panorama.
        layers = [
            file.suffix.lower() in (".tif", ".tiff") and header.shape[2:] in ((2,), (4,))
            for file, header in zip(files, headers, strict=True)
        ]
        alike = any(each.position for each in placings) or len({h.shape for h in headers}) == 1
        for file, placing, layer in zip(files, placings, layers, strict=True):
            if not (placing.position or (layer and alike) or len(files) == 1):
                raise InputError(
                    f"'{file}' does not say where it lies, and fastpie does not align images. Give "
                    "--grid, or a table of file, row and col; or align them with Hugin or Fiji"
                )
        corners = np.array([each.position or (0, 0) for each in placings], float)
        full = placings[0].full_size
        return Places(corners, POSITION_TAGS, full and full[1], full)

    first, corners = placings[0], np.zeros((len(files), 2))
    for file, header, placing, corner in zip(files, headers, placings, corners, strict=True):
        if placing.to_map is None:
            raise InputError(
                f"'{file}' has no georeferencing, and '{files[mapped.index(True)]}' has; give it "
                "some with gdal_translate -a_srs and -a_ullr, or list the places in a table"
            )
        cause = None
        if not abs(np.linalg.det(np.nan_to_num(placing.to_map))) > 0 or header.orientation != 1:
            cause = "is placed by control points or turned by a tag, and not on a grid"
        elif placing.crs != first.crs:
            cause = f"has another coordinate system than '{files[0]}'"
        else:
            relative = np.linalg.solve(first.to_map, placing.to_map)[:2]  # type: ignore[arg-type]
            corner[:] = relative[::-1, 2]
            if (abs(relative[:, :2] - np.eye(2)) @ header.shape[1::-1] > _WHOLE).any():
                cause = f"has pixels of another size or direction than '{files[0]}'"
            elif abs(corner - corner.round()).max() > _WHOLE:
                cause = f"lies a fraction of a pixel off the grid of '{files[0]}'"
        if cause:
            pixel = np.hypot(*first.to_map[:2, :2])  # type: ignore[index]
            size = " ".join(f"{each:.12g}" for each in pixel) if pixel.min() > 0 else "XRES YRES"
            raise InputError(
                f"'{file}' {cause}. Put all the files on one grid first, each as in: gdalwarp "
                f"-t_srs {first.crs if isinstance(first.crs, str) else 'CRS'} -tr {size} -tap "
                f"-r cubic {shlex.quote(str(file))} {shlex.quote(f'warped-{file.name}')}"
            )
    return Places(corners, GEOREFERENCING)


def whole_corners(files: list[Path], places: Places, say: Say) -> np.ndarray:
    corners = np.floor(places.corners + 0.5)
    if not abs(corners).max() <= _FARTHEST:
        raise InputError(f"'{files[abs(corners).max(axis=1).argmax()]}' lies too far from the rest")
    if (rounded := np.flatnonzero(abs(corners - places.corners).max(axis=1) > _WHOLE)).size:
        say(
            f"{rounded.size} of the places, such as that of '{files[rounded[0]]}', are fractional, "
            "and were rounded to whole pixels"
        )
    return corners.astype(int)
