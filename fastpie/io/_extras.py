"""What a file holds besides the public fields of `Picture`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

# ExtraSamples of TIFF.
DATA, PREMULTIPLIED, ALPHA = 0, 1, 2

_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")
_XMP_THUMBNAILS = re.compile(rb"<(xmp|xap):Thumbnails>.*?(</\1:Thumbnails>|\Z)", re.S)
_IPTC, _THUMBNAILS = 0x0404, (0x0409, 0x040C)  # Among Photoshop's resources.


class Part(NamedTuple):
    """Something that only the format it came from can hold."""

    format: str
    name: str  # For a warning. Empty if it says only what other formats take for granted.
    content: Any
    labels_colour: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Extras:
    origin: Path | None = None
    orientation: int = 1  # That of the file. It has been applied.

    xmp: bytes | None = None
    iptc: bytes | None = None
    photoshop: bytes | None = None  # Its image resources, less IPTC and the thumbnail.
    comments: tuple[bytes, ...] = ()
    parts: tuple[Part, ...] = ()

    cicp: tuple[int, int] | None = None  # Primaries and transfer function, as in ITU-T H.273.
    profile: bytes | None = None  # As read. With another one, the file's colour labels are void.

    tile: tuple[int, int] | None = None
    samples: tuple[int, tuple[int, ...]] | None = None  # A TIFF's colours, and its ExtraSamples.
    white_is_zero: bool = False  # The samples have been inverted for that.

    lost: tuple[str, ...] = ()  # Names of what was in the file, and is not in the picture.
    lost_pixels: tuple[str, ...] = ()  # The same, where that is pixels.
    doubts: tuple[str, ...] = ()  # Signs of damage that did not stop the decoder.


def xmp_orientation(xmp: bytes | None) -> int | None:
    found = _XMP_ORIENTATION.search(xmp or b"")
    return int(found[2]) if found else None


def upright_xmp(xmp: bytes | None) -> bytes | None:
    """XMP for pixels that have been turned upright, without thumbnails of the old picture."""
    if not xmp:
        return None
    xmp = _XMP_THUMBNAILS.sub(lambda found: b"" if found[2] else found[0], xmp)
    return _XMP_ORIENTATION.sub(rb"\g<1>1", xmp)


def split_resources(block: bytes) -> tuple[bytes | None, bytes | None]:
    """The IPTC record among Photoshop's image resources, and the others that are worth keeping."""
    iptc, others, start = None, [], 0
    while start + 12 <= len(block):
        code = int.from_bytes(block[start + 4 : start + 6])
        body = start + 6 + (block[start + 6] + 2) // 2 * 2 + 4  # After a padded name and a size.
        size = int.from_bytes(block[body - 4 : body])
        if code == _IPTC:
            iptc = block[body : body + size]
        elif code not in _THUMBNAILS:
            others.append(block[start : body + size] + bytes(size % 2))
        start = body + size + size % 2
    return iptc or None, b"".join(others) or None


def join_resources(iptc: bytes | None, others: bytes | None) -> bytes:
    if not iptc:
        return others or b""
    head = b"8BIM" + _IPTC.to_bytes(2) + bytes(2) + len(iptc).to_bytes(4)
    return head + iptc + bytes(len(iptc) % 2) + (others or b"")
