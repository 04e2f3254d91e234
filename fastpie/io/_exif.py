"""EXIF, and the TIFF directories that it is made of.

Values stay the bytes that they were. Pillow's `Exif` would re-encode text as ASCII, and move the
maker note, whose contents are found by their distance from the start of the block.
"""

import io
import struct
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

from PIL import ExifTags

PREFIX = b"Exif\0\0"
ORIENTATION, MAKER_NOTE = 274, 37500
POINTERS = (34665, 34853, 40965)  # To the directories for the camera, GPS and interoperability.
_X_RESOLUTION, _Y_RESOLUTION, _UNIT = 282, 283, 296
_THUMBNAILS = ((513, 514), (273, 279))  # Tags for an offset and a length.
_SHORT, _LONG, _RATIONAL, _LONG8 = 3, 4, 5, 16
# How one value of each type is packed. Type 129 is the UTF-8 text of EXIF 3.
_FORMATS = dict(enumerate(["B", "B", "H", "I", "II", "b", "B", "h", "i", "ii", "f", "d", "I"], 1))
_FORMATS |= {16: "Q", 17: "q", 18: "Q", 129: "B"}
# Maker notes that count their offsets from their own start.
_MOVABLE_NOTES = (b"Nikon\0\2", b"FUJIFILM", b"Apple iOS", b"OLYMPUS\0", b"OM SYSTEM", b"PENTAX \0")
_FARTHEST_NOTE = 2**16


class Entry(NamedTuple):
    type: int
    count: int  # type: ignore[assignment]
    value: bytes
    offset: int = 0  # Of the value, in the file that it was read from.
    position: int = 0  # Of the entry itself.
    directory: "Directory | None" = None  # What it points to.


Directory = dict[int, Entry]


class Dialect(NamedTuple):
    order: str  # As for `struct`.
    big: bool = False

    @property
    def word(self) -> str:
        return "Q" if self.big else "I"

    @property
    def entry(self) -> struct.Struct:
        return struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))

    @property
    def counter(self) -> struct.Struct:
        return struct.Struct(self.order + ("Q" if self.big else "H"))

    def numbers(self, entry: Entry | None) -> tuple[int, ...]:
        """The first value: one number, or the two of a fraction. Empty if there is none."""
        if entry is None or not entry.count:
            return ()
        return struct.unpack_from(self.order + _FORMATS[entry.type], entry.value)


def read_directory(
    file: BinaryIO, dialect: Dialect, start: int, wanted: Callable[[int], bool] = lambda _: True
) -> Directory:
    """With those that it points to. Entries that are damaged are left out."""
    size = file.seek(0, io.SEEK_END)
    budget = 4 * size

    def read(start: int, depth: int) -> Directory:
        nonlocal budget  # Entries that all point at one large value must not multiply it.
        found: Directory = {}
        first, step = start + dialect.counter.size, dialect.entry.size
        if not 8 <= start <= first <= size:
            return found
        file.seek(start)
        (count,) = dialect.counter.unpack(file.read(dialect.counter.size))
        table = file.read(min(count, 4096, (size - first) // step) * step)
        for index, (tag, kind, count, value) in enumerate(dialect.entry.iter_unpack(table)):
            if kind not in _FORMATS or not (depth or wanted(tag)):
                continue
            length, position = count * struct.calcsize("<" + _FORMATS[kind]), first + index * step
            offset = position + step - len(value)
            if length > len(value):
                (offset,) = struct.unpack(dialect.order + dialect.word, value)
                if offset + length > size or length > budget:
                    continue
                budget -= length
                file.seek(offset)
                value = file.read(length)
            entry = Entry(kind, count, value[:length], offset, position)
            if tag in POINTERS:
                if depth > 1 or not count or kind not in (_LONG, 13, _LONG8, 18):
                    continue
                entry = entry._replace(directory=read(dialect.numbers(entry)[0], depth + 1))
            found[tag] = entry
        return found

    return read(start, 0)


def parse(exif: bytes | None) -> tuple[Dialect, Directory]:
    """The main directory, which is empty if there is none or it is damaged."""
    block = (exif or b"").removeprefix(PREFIX)
    dialect = Dialect("<" if block[:2] == b"II" else ">")
    if len(block) < 8 or block[:2] not in (b"II", b"MM"):
        return dialect, {}
    (start,) = struct.unpack_from(dialect.order + "I", block, 4)
    return dialect, read_directory(io.BytesIO(block), dialect, start)


def is_empty(exif: bytes) -> bool:
    """Whether it has no room for an entry, so that nothing is lost with it."""
    return len(exif.removeprefix(PREFIX)) < 8 + 2 + 12


def _camera(main: Directory) -> Directory:
    return (main[POINTERS[0]].directory or {}) if POINTERS[0] in main else {}


def _fragile_note(main: Directory) -> Entry | None:
    """The maker note, if it may not survive a move."""
    note = _camera(main).get(MAKER_NOTE)
    movable = note is None or len(note.value) <= 8 or note.value.startswith(_MOVABLE_NOTES)
    return None if movable else note


def breaks_maker_note(main: Directory, start: int = 8) -> bool:
    """Whether `lay_out` must move such a note."""
    note = _fragile_note(main)
    return note is not None and not start <= note.offset < _FARTHEST_NOTE


def lay_out(main: Directory, dialect: Dialect, start: int) -> tuple[bytes, dict[int, int]]:
    """What follows a header of `start` bytes, and where each directory is; 0 names the main one."""
    block, places = bytearray(start), {}
    note = None if breaks_maker_note(main, start) else _fragile_note(main)
    word, cursor = struct.Struct(dialect.order + dialect.word), start

    def put(place: int, content: bytes) -> int:
        block.extend(bytes(max(place + len(content) - len(block), 0)))
        block[place : place + len(content)] = content
        return place

    def reserve(length: int) -> int:
        nonlocal cursor
        if note and note.offset - length < cursor < note.offset + len(note.value):
            cursor = (note.offset + len(note.value) + 1) // 2 * 2
        place, cursor = cursor, cursor + length + length % 2
        return place

    def write(name: int, directory: Directory) -> int:
        size = dialect.counter.size + len(directory) * dialect.entry.size + word.size
        places[name], table = reserve(size), dialect.counter.pack(len(directory))
        for tag, entry in sorted(directory.items()):
            kind, count, value = entry[:3]
            if entry.directory is not None:
                kind, count = _LONG8 if dialect.big else _LONG, 1
                value = word.pack(write(tag, entry.directory))
            elif len(value) > word.size:
                value = word.pack(
                    put(entry.offset if entry is note else reserve(len(value)), value)
                )
            table += dialect.entry.pack(tag, kind, count, value)
        return put(places[name], table + word.pack(0))

    write(0, main)
    return bytes(block[start:]) + bytes(len(block) % 2), places


def build(order: str, main: Directory) -> bytes | None:
    if not main:
        return None
    body, places = lay_out(main, Dialect(order), 8)
    mark = b"II" if order == "<" else b"MM"
    return PREFIX + mark + struct.pack(order + "HI", 42, places[0]) + body


def orientation(exif: bytes | None) -> int | None:
    dialect, main = parse(exif)
    return next(iter(dialect.numbers(main.get(ORIENTATION))), None)


def resolution(exif: bytes | None) -> tuple[float, float] | None:
    """In dots per inch."""
    dialect, main = parse(exif)
    across, down = (dialect.numbers(main.get(tag)) for tag in (_X_RESOLUTION, _Y_RESOLUTION))
    per_inch = {(): 1.0, (2,): 1.0, (3,): 2.54}.get(dialect.numbers(main.get(_UNIT)))
    down = down or across
    if per_inch is None or len(across + down) != 4 or min(across + down) <= 0:
        return None
    return per_inch * across[0] / across[1], per_inch * down[0] / down[1]


def with_resolution(exif: bytes | None, dpi: tuple[float, float] | None) -> bytes | None:
    if not dpi or resolution(exif) == tuple(dpi):
        return exif
    (order, _), main = parse(exif)
    for tag, dots in zip((_X_RESOLUTION, _Y_RESOLUTION), dpi, strict=True):
        scale = 10_000 if dots < 400_000 else 1
        main[tag] = Entry(_RATIONAL, 1, struct.pack(order + "II", round(dots * scale), scale))
    return build(order, main | {_UNIT: Entry(_SHORT, 1, struct.pack(order + "H", 2))})


def without_orientation(exif: bytes | None) -> bytes | None:
    (order, _), main = parse(exif)
    return build(order, main) if main.pop(ORIENTATION, None) else exif


def upright_exif(exif: bytes | None, transposed: bool) -> bytes | None:
    """EXIF for pixels that have been turned upright, changed in place. None if it is damaged."""
    dialect, main = parse(exif)
    if exif is None or not main:
        return None
    block, order = bytearray(exif.removeprefix(PREFIX)), dialect.order
    if ORIENTATION in main:
        struct.pack_into(order + "HIHH", block, main[ORIENTATION].position + 2, _SHORT, 1, 1, 0)
    pairs = (main, _X_RESOLUTION, _Y_RESOLUTION), (main, 256, 257), (_camera(main), 40962, 40963)
    for directory, *tags in pairs:
        if transposed and all(tag in directory for tag in tags):
            a, b = (slice(directory[t].position + 2, directory[t].position + 12) for t in tags)
            block[a], block[b] = block[b], block[a]
    _remove_thumbnail(block, dialect)
    return PREFIX + bytes(block)


def _remove_thumbnail(block: bytearray, dialect: Dialect) -> None:
    """It would show the old picture."""
    (start,) = struct.unpack_from(dialect.order + "I", block, 4)
    link = start + 2 + dialect.entry.size * dialect.counter.unpack_from(block, start)[0]
    if link + 4 > len(block):
        return
    (second,) = struct.unpack_from(dialect.order + "I", block, link)
    found = read_directory(io.BytesIO(block), dialect, second)
    if found:
        block[link : link + 4] = bytes(4)
    for tags in _THUMBNAILS:
        if not all(tag in found and found[tag].type in (_SHORT, _LONG) for tag in tags):
            continue
        offsets, lengths = (
            struct.iter_unpack(dialect.order + _FORMATS[found[tag].type], found[tag].value)
            for tag in tags
        )
        for (offset,), (length,) in zip(offsets, lengths, strict=False):
            if offset > link:
                last = not any(block[offset + length :])
                block[offset : offset + length] = bytes(0 if last else length)


def shrink(exif: bytes, limit: int) -> tuple[bytes | None, list[str]]:
    """Leave out the largest values until it fits, and name them."""
    if len(exif) <= limit:
        return exif, []
    (order, _), main = parse(exif)
    if not main:
        return None, ["EXIF"]
    lost = ["maker note's offsets"] * breaks_maker_note(main)
    directories = [main, *(entry.directory for entry in main.values() if entry.directory)]
    values = [(each, tag) for each in directories for tag in each if tag not in POINTERS]
    values.sort(key=lambda pair: len(pair[0][pair[1]].value))
    for _ in range(32):
        if len((smaller := build(order, main)) or b"") <= limit:
            return smaller, lost
        if values:
            directory, tag = values.pop()
            del directory[tag]
            lost.append(f"EXIF tag {ExifTags.TAGS.get(tag, tag)}")
    return None, ["EXIF"]
