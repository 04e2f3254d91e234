"""JPEG. The segments are read and written here, and the pixels by libjpeg-turbo."""

import contextlib
import io
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from . import _exif
from ._codecs import library, open_with_pillow
from ._colour import cmyk_to_rgb
from ._extras import Extras, Part, join_resources, split_resources
from ._picture import Picture
from ._stored import UINT8, Stored, orientation_in, shape_of

_START, _END = b"\xff\xd8", b"\xff\xd9"
_APP0, _APP1, _APP2, _APP11, _APP13, _APP14 = (0xE0 + n for n in (0, 1, 2, 11, 13, 14))
_SCAN, _COMMENT = 0xDA, 0xFE
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE, _LOSSLESS, _FIRST_ARITHMETIC = 0xC2, 0xC3, 0xC9
_JFIF, _ICC, _PHOTOSHOP, _MPF = b"JFIF\0", b"ICC_PROFILE\0", b"Photoshop 3.0\0", b"MPF\0"
_XMP, _MORE_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
# Thumbnails, and what describes the old encoding or the images that follow this one.
_OF_STORAGE = (b"JFXX\0", b"Adobe", b"AVI1", _MPF, b"urn:iso:std:iso:ts:21496")
_LONGEST_SEGMENT = 65533
# libjpeg only warns of these, and makes up the pixels.
_DAMAGE = re.compile("premature end|bad .* code|instead of RST|inconsistent progression", re.I)

Segments = list[tuple[int, bytes]]


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _read_segments(file: BinaryIO) -> Segments:
    """Up to the first scan's data, where the file is left."""
    file.seek(len(_START))
    segments, previous = [], b""
    while byte := file.read(1):
        marker = byte[0]
        if previous == b"\xff" and 0xC0 <= marker < 0xFF and not 0xD0 <= marker <= 0xD9:
            segments.append((marker, file.read(max(int.from_bytes(file.read(2)) - 2, 0))))
            if marker == _SCAN:
                return segments
        previous = byte
    raise ValueError("it is truncated, or holds no image")


def _bodies(segments: Segments, marker: int, prefix: bytes = b"") -> list[bytes]:
    return [body[len(prefix) :] for m, body in segments if m == marker and body.startswith(prefix)]


def _frame(segments: Segments) -> tuple[int, bytes]:
    kind, frame = next((each for each in segments if each[0] in _FRAMES), (0, b""))
    if len(frame) < 9:
        raise ValueError("it holds no image")
    return kind, frame


def open_jpeg(file: BinaryIO) -> Stored:
    segments = _read_segments(file)
    scan, (kind, frame) = file.tell(), _frame(segments)
    depth, height, width, samples = struct.unpack_from(">BHHB", frame)
    if depth != 8 or samples not in (1, 3, 4):
        raise ValueError(f"a JPEG with {samples} channels of {depth} bits is not supported")
    found = _metadata(segments)

    def decode() -> Picture:
        file.seek(scan)
        data = file.read()
        pixels, doubts = _decode(segments, data, samples)
        lost, lost_pixels = _after_the_image(segments, data.partition(_END)[2])
        if samples == 4:
            pixels, found["profile"] = cmyk_to_rgb(~pixels, found["profile"]), None
            lost_pixels += ("CMYK inks (it is RGB)",)
        extras = found.pop("_extras")
        extras = replace(extras, lost=extras.lost + lost, lost_pixels=lost_pixels, doubts=doubts)
        return Picture(pixels, **found, _extras=extras)

    return Stored(
        shape_of(height, width, min(samples, 3)),
        UINT8,
        orientation_in(found["exif"], found["_extras"].xmp),
        decode,
        least_bytes=scan + _least_bits(kind, frame) * height * width / 8,
    )


def decode_strip(
    data: bytes, tables: bytes | None, ycbcr: bool, most_pixels: int
) -> tuple[np.ndarray, tuple[str, ...]]:
    """A strip or tile of a TIFF, and any doubts. Samples that are not `ycbcr` come as stored."""
    file = io.BytesIO(tables.removesuffix(_END) + data[len(_START) :] if tables else data)
    segments, data = _read_segments(file), file.read()
    kind, frame = _frame(segments)
    depth, height, width, samples = struct.unpack_from(">BHHB", frame)
    if height * width > most_pixels or _least_bits(kind, frame) * height * width > 8 * len(data):
        raise ValueError(f"it claims {height:,} x {width:,} pixels")
    if samples == 3 and not _bodies(segments, _APP0, _JFIF):  # With no label, libjpeg guesses.
        label = _APP14, b"Adobe\0\x64" + bytes(4) + bytes([ycbcr and kind != _LOSSLESS])
        segments = [label, *(each for each in segments if each[0] != _APP14)]
    if depth == 8 and samples in (1, 3, 4) and kind != _LOSSLESS:
        return _decode(segments, data, samples)
    if _END not in data:  # The only decoder of the other kinds tells of no damage.
        raise ValueError("it is cut short")
    whole = b"".join([_START, *(_segment(*each) for each in segments), data])
    return library("imagecodecs").jpeg_decode(whole, bitspersample=depth), ()


def _least_bits(kind: int, frame: bytes) -> float:
    """For each pixel. A block of 64 samples takes a code for its mean, and one for its end."""
    sampling = [divmod(each, 16) for each in frame[7::3]]  # How fine each channel is, both ways.
    finest = math.prod(map(max, zip(*sampling, strict=True)))
    if kind >= _FIRST_ARITHMETIC or not finest:
        return 0
    return sum(map(math.prod, sampling)) / finest / 64 * (1 if kind == _PROGRESSIVE else 2)


def _decode(segments: Segments, data: bytes, samples: int) -> tuple[np.ndarray, tuple[str, ...]]:
    """Pillow and imagecodecs hide libjpeg's warnings, which are the only sign of missing data."""
    # Only the first warning is told, so the header is rid of all that could cause one.
    stream = [_START]
    if _bodies(segments, _APP0, _JFIF):
        stream.append(_jfif(None))
    stream += [
        _segment(marker, body) for marker, body in segments if marker < _APP0 or marker == _APP14
    ]
    whole, space = b"".join([*stream, data, _END]), {1: "GRAY", 3: "RGB", 4: "CMYK"}[samples]
    try:
        pixels = library("simplejpeg").decode_jpeg(whole, space, strict=True)
        return (pixels[..., 0] if samples == 1 else pixels), ()
    except ValueError as error:
        complaint = str(error)
    if not _DAMAGE.search(complaint):  # Perhaps a mere oddity, or a rare kind of subsampling.
        with contextlib.suppress(OSError, SyntaxError):
            image = open_with_pillow("Jpeg", io.BytesIO(whole))
            image.load()
            pixels = np.array(image)
            return (~pixels if samples == 4 else pixels), (complaint,) * ("extraneous" in complaint)
    raise ValueError(f"it is truncated or damaged ({complaint})")


def _after_the_image(segments: Segments, trailer: bytes) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Names for what follows: as other things, and as pixels."""
    if not trailer.strip(b"\0\xff\r\n "):
        return (), ()
    for index in _bodies(segments, _APP2, _MPF):
        dialect, entries = _exif.parse(index)
        listed = entries[0xB002].value[16:] if 0xB002 in entries else b""
        kinds = struct.iter_unpack(dialect.order + "I12x", listed[: len(listed) // 16 * 16])
        if listed and all(kind >> 16 & 0xFF == 1 for (kind,) in kinds):
            return ("large thumbnail",), ()
    if _START + b"\xff" in trailer or b"ftyp" in trailer:
        return (), ("appended images or video (a gain map, a depth map or a motion photo)",)
    return ("data after the end of the JPEG",), ()


def _metadata(segments: Segments) -> dict[str, Any]:
    """The fields of the `Picture`."""
    parts, lost = [], []
    known = (_JFIF, _ICC, _PHOTOSHOP, _XMP, _exif.PREFIX, *_OF_STORAGE)
    for marker, body in segments:
        if marker == _APP11 and body.startswith(b"JP"):
            lost.append("content credentials or other JUMBF data")  # They sign the old pixels.
        elif _APP0 <= marker <= _APP0 + 15 and not body.startswith(known):
            name = "extended XMP" if body.startswith(_MORE_XMP) else f"APP{marker - _APP0} segment"
            parts.append(Part("JPEG", name, (marker, body)))

    pieces = sorted(_bodies(segments, _APP2, _ICC))
    profile = b"".join(piece[2:] for piece in pieces)
    if pieces and pieces[0][1:2] != bytes([len(pieces) % 256]):
        profile = b""
        lost.append("damaged colour profile")

    exif = b"".join(_bodies(segments, _APP1, _exif.PREFIX)) or None
    dpi = None
    for jfif in _bodies(segments, _APP0, _JFIF):
        unit, across, down = struct.unpack_from(">BHH", jfif.ljust(7, b"\0"), 2)
        if (per_inch := {1: 1.0, 2: 2.54}.get(unit)) and across and down:
            dpi = across * per_inch, down * per_inch
        elif across != down:
            lost.append("pixel aspect ratio")

    iptc, photoshop = split_resources(b"".join(_bodies(segments, _APP13, _PHOTOSHOP)))
    extras = Extras(
        xmp=next(iter(_bodies(segments, _APP1, _XMP)), None),
        iptc=iptc,
        photoshop=photoshop,
        comments=tuple(_bodies(segments, _COMMENT)),
        parts=tuple(parts),
        lost=tuple(lost),
    )
    return {"profile": profile or None, "dpi": dpi, "exif": exif, "_extras": extras}


def _jfif(dpi: tuple[float, float] | None) -> bytes:
    dots = [round(each) for each in dpi or ()]
    density = (1, *dots) if dots and min(dots) > 0 and max(dots) < 2**16 else (0, 1, 1)
    return _segment(_APP0, _JFIF + struct.pack(">BBBHHBB", 1, 1, *density, 0, 0))


def _cut(content: bytes, prefix_length: int) -> list[bytes]:
    room = _LONGEST_SEGMENT - prefix_length
    return [content[start : start + room] for start in range(0, len(content), room)]


def _segments_for(picture: Picture, losses: list[str]) -> Iterator[tuple[int, bytes]]:
    extras, exif = picture._extras, picture.exif
    if picture.dpi and _jfif(picture.dpi) == _jfif(None):
        exif = _exif.with_resolution(exif, picture.dpi)
    if exif:
        exif, left_out = _exif.shrink(
            _exif.PREFIX + exif.removeprefix(_exif.PREFIX), _LONGEST_SEGMENT
        )
        losses += left_out
    if exif:
        yield _APP1, exif
    if extras.xmp and len(_XMP + extras.xmp) > _LONGEST_SEGMENT:
        losses.append("XMP of over 64 KB")
    elif extras.xmp:
        yield _APP1, _XMP + extras.xmp
    pieces = _cut(picture.profile or b"", len(_ICC) + 2)
    if len(pieces) > 255:
        losses.append("colour profile of over 16 MB")
    else:
        for number, piece in enumerate(pieces, 1):
            yield _APP2, _ICC + bytes([number, len(pieces)]) + piece
    for piece in _cut(join_resources(extras.iptc, extras.photoshop), len(_PHOTOSHOP)):
        yield _APP13, _PHOTOSHOP + piece
    yield from (part.content for part in extras.parts)
    yield from ((_COMMENT, piece) for comment in extras.comments for piece in _cut(comment, 0))


def encode_jpeg(picture: Picture, quality: int, full_colour: bool, losses: list[str]) -> bytes:
    subsampling = None if picture.colours == 1 else "444" if full_colour else "420"
    plain = library("imagecodecs").jpeg8_encode(
        np.ascontiguousarray(picture.pixels), quality, subsampling=subsampling
    )
    segments = [_segment(*each) for each in _segments_for(picture, losses)]
    after_jfif = 4 + int.from_bytes(plain[4:6])
    return b"".join([_START, _jfif(picture.dpi), *segments, memoryview(plain)[after_jfif:]])
