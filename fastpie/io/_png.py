"""PNG. The chunks are read and written here, and the pixels by libpng."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ._codecs import library
from ._colour import cicp_label, cicp_profile
from ._exif import PREFIX
from ._extras import Extras, Part
from ._picture import Picture
from ._stored import DEFLATE_RATIO, UINT8, UINT16, Stored, orientation_in, shape_of

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_SAMPLES = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # By colour type.
_PALETTE = 3
_METRES_PER_INCH = 0.0254
_LARGEST_UNPACKED = 2**27  # For a profile or a text.
_LARGEST_REPACKED = 2**26  # Bytes of pixels. libdeflate needs them all in memory, twice more.
_TEXTS = (b"tEXt", b"zTXt", b"iTXt")
_XMP, _RAW_EXIF, _COMMENT = b"XML:com.adobe.xmp", b"Raw profile type exif", b"Comment"
# These tell how the old samples were stored, and when.
_OF_STORAGE = (b"IHDR", b"PLTE", b"tRNS", b"sBIT", b"hIST", b"sPLT", b"tIME", b"iDOT")
_OF_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
_COLOUR_LABELS = (b"sRGB", b"gAMA", b"cHRM", b"mDCV", b"cLLI", b"mDCv", b"cLLi")
_LIKE_SRGB = {b"gAMA": [45455], b"cHRM": [31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000]}


def _chunk(name: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + name + body + zlib.crc32(body, zlib.crc32(name)).to_bytes(4)


def _walk(file: BinaryIO) -> tuple[list[tuple[bytes, bytes]], list[slice], list[str]]:
    """The chunks other than pixels, where the pixels are, and the names of damaged chunks."""
    pixels: list[slice] = []
    chunks, damaged = [], []
    size, start = file.seek(0, io.SEEK_END), len(_SIGNATURE)
    while start + 12 <= size:
        file.seek(start)
        length, name = struct.unpack(">I4s", file.read(8))
        end = start + length + 12
        if name == b"IEND" or not name.isalpha():
            break
        if name == b"IDAT":
            if end > size:
                raise ValueError("it is truncated")
            first = pixels.pop().start if pixels and pixels[-1].stop == start else start
            pixels.append(slice(first, end))
        elif name in _OF_ANIMATION:
            chunks.append((name, b""))
        elif end <= size and _chunk(name, body := file.read(length))[-4:] == file.read(4):
            chunks.append((name, body))
        elif name in (b"IHDR", b"PLTE", b"tRNS"):
            raise ValueError(f"its {name.decode()} chunk is damaged")
        else:
            damaged.append(f"damaged {name.decode()} chunk")
        start = end
    if not pixels or not chunks or chunks[0][0] != b"IHDR":
        raise ValueError("it is truncated, or holds no image")
    return chunks, pixels, damaged


def open_png(file: BinaryIO) -> Stored:
    chunks, spans, lost = _walk(file)
    named = dict(chunks)
    width, height, depth, colour_type = struct.unpack_from(">IIBB", named[b"IHDR"])
    if colour_type not in _SAMPLES:
        raise ValueError("its IHDR chunk is damaged")
    colours = 3 if colour_type & 2 else 1
    if not _usable_key(named, colour_type):
        named.pop(b"tRNS", None)
    channels = colours + (colour_type >= 4 or b"tRNS" in named)
    found = _metadata(chunks, colours, lost)

    def decode() -> Picture:
        # libpng is shown only what the pixels need, as it prints its complaints about the rest.
        needed = (b"IHDR", b"PLTE", b"tRNS") if colour_type == _PALETTE else (b"IHDR", b"tRNS")
        stream = [_SIGNATURE, *(_chunk(name, named[name]) for name in needed if name in named)]
        for span in spans:
            file.seek(span.start)
            stream.append(file.read(span.stop - span.start))
        pixels = library("imagecodecs").png_decode(b"".join([*stream, _chunk(b"IEND", b"")]))
        return Picture(pixels, **found)

    return Stored(
        shape_of(height, width, channels),
        UINT16 if depth == 16 else UINT8,
        orientation_in(found["exif"], found["_extras"].xmp),
        decode,
        least_bytes=height * width * _SAMPLES[colour_type] * depth / 8 / DEFLATE_RATIO,
    )


def _usable_key(named: dict[bytes, bytes], colour_type: int) -> bool:
    """Whether tRNS can give alpha. One that is longer than the palette is cut to it."""
    if colour_type == _PALETTE and b"tRNS" in named:
        named[b"tRNS"] = named[b"tRNS"][: len(named.get(b"PLTE", b"")) // 3]
        return bool(named[b"tRNS"])
    return colour_type < 4 and len(named.get(b"tRNS", b"")) == 2 * _SAMPLES[colour_type]


def _unpack(packed: bytes) -> bytes:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(packed, _LARGEST_UNPACKED)
    if not unpacker.eof:
        raise ValueError("cut short, or too large")
    return content


def _text(name: bytes, rest: bytes) -> bytes:
    """From what follows the keyword."""
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[2]
        return _unpack(text) if rest[0] else text
    return _unpack(rest[1:]) if name == b"zTXt" else rest


def _metadata(chunks: list[tuple[bytes, bytes]], colours: int, lost: list[str]) -> dict[str, Any]:
    """The fields of the `Picture`."""
    named, parts, comments = dict(chunks), [], []
    profile = dpi = exif = xmp = cicp = None
    for name, body in chunks:
        keyword, _, rest = body.partition(b"\0")
        try:
            if name == b"iCCP":
                profile = profile or _unpack(rest[1:])
            elif name == b"eXIf":
                exif = body
            elif name == b"pHYs" and body[8] == 1:
                dots = [each * _METRES_PER_INCH for each in struct.unpack_from(">II", body)]
                dpi = (dots[0], dots[1]) if min(dots) > 0 else None
            elif name == b"cICP" and body[2:] == b"\0\1":
                cicp = cicp_label(body[0], body[1])
                parts += [Part("PNG", "", (name, body), True)] * (cicp is None)
            elif name in _TEXTS and keyword == _XMP:
                xmp = xmp or _text(name, rest)
            elif name in _TEXTS and keyword == _RAW_EXIF:  # ImageMagick's, from before eXIf.
                exif = exif or bytes.fromhex(_text(name, rest).split(b"\n", 3)[3].decode())
            elif name == b"tEXt" and keyword == _COMMENT:
                comments.append(rest)
            elif name not in _OF_STORAGE + _OF_ANIMATION:
                if part := _part(name, body, named):
                    parts.append(part)
                else:
                    lost.append(f"{name.decode()} chunk")
        except (ValueError, LookupError, struct.error, zlib.error):
            lost.append(f"damaged {name.decode()} chunk")
    extras = Extras(
        xmp=xmp,
        comments=tuple(comments),
        parts=tuple(parts),
        cicp=cicp,
        lost=tuple(lost),
        lost_pixels=("other frames",) * (b"fdAT" in named),
    )
    profile = profile or cicp_profile(cicp, colours)
    return {"profile": profile, "dpi": dpi, "exif": exif, "_extras": extras}


def _part(name: bytes, body: bytes, named: dict[bytes, bytes]) -> Part | None:
    """A chunk to be copied; None if it may depend on the old pixels."""
    if name in _TEXTS:
        keyword = body.partition(b"\0")[0][:79].decode("latin-1")
        return Part("PNG", f"text {keyword!r}", (name, body))
    if name == b"bKGD":
        return Part("PNG", "background colour", (name, _background(body, named)))
    if name in (*_COLOUR_LABELS, b"cICP"):
        implied = name == b"sRGB"
        if usual := _LIKE_SRGB.get(name):
            values = struct.unpack(f">{len(usual)}I", body)
            overruled = bool(named.keys() & {b"iCCP", b"sRGB", b"cICP"})
            implied = overruled or np.allclose(values, usual, rtol=0, atol=100)
        return Part("PNG", "" if implied else f"{name.decode()} chunk", (name, body), True)
    if name == b"pHYs":
        return Part("PNG", "pixel aspect ratio" * (body[:4] != body[4:8]), (name, body))
    safe_to_copy = name[:1].islower() and name[3:].islower()
    if safe_to_copy or name in (b"sCAL", b"sTER"):
        return Part("PNG", f"{name.decode()} chunk", (name, body))
    return None


def _background(body: bytes, named: dict[bytes, bytes]) -> np.ndarray:
    """As RGB in 0..1, since the output may have another depth or colour type."""
    depth, colour_type = named[b"IHDR"][8:10]
    if colour_type == _PALETTE:
        return np.frombuffer(named[b"PLTE"], np.uint8).reshape(-1, 3)[body[0]] / 255
    return np.broadcast_to(np.frombuffer(body, ">u2") / (2**depth - 1), 3).clip(0, 1)


def _chunks_for(picture: Picture) -> Iterator[tuple[bytes, bytes]]:
    extras = picture._extras
    if extras.cicp:
        yield b"cICP", bytes([*extras.cicp, 0, 1])
    if picture.profile:
        yield b"iCCP", b"profile\0\0" + zlib.compress(picture.profile)
    if picture.dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(n / _METRES_PER_INCH) for n in picture.dpi), 1)
    if picture.exif:
        yield b"eXIf", picture.exif.removeprefix(PREFIX)
    if extras.xmp:
        yield b"iTXt", _XMP + bytes(5) + extras.xmp
    for comment in extras.comments:
        yield b"tEXt", _COMMENT + b"\0" + comment.replace(b"\0", b"")
    for name, body in (part.content for part in extras.parts):
        if name == b"bKGD":
            levels = body[: picture.colours] * np.iinfo(picture.pixels.dtype).max
            yield name, levels.round().astype(">u2").tobytes()
        elif not ((name == b"pHYs" and picture.dpi) or (name == b"sRGB" and picture.profile)):
            yield name, body


def _encode_pixels(pixels: np.ndarray) -> tuple[bytes, bytes]:
    """The signature with the header chunk, and the chunks from the pixels on."""
    codecs, header_end = library("imagecodecs"), 33
    if pixels.nbytes > _LARGEST_REPACKED:
        plain = codecs.png_encode(pixels, level=3)
        return plain[:header_end], plain[header_end:]
    # libpng only filters the rows. libdeflate packs them about as tightly as zlib, and faster.
    plain, pieces, start = memoryview(codecs.png_encode(pixels, level=0)), [], header_end
    while start < len(plain):
        length, name = struct.unpack_from(">I4s", plain, start)
        if name == b"IDAT":
            pieces.append(plain[start + 8 : start + 8 + length])
        start += length + 12
    rows = codecs.deflate_decode(b"".join(pieces), out=pixels.nbytes + len(pixels))
    packed = _chunk(b"IDAT", codecs.deflate_encode(rows, level=2))
    return bytes(plain[:header_end]), packed + _chunk(b"IEND", b"")


def encode_png(picture: Picture) -> bytes:
    start, end = _encode_pixels(np.ascontiguousarray(picture.pixels))
    return b"".join([start, *(_chunk(*each) for each in _chunks_for(picture)), end])
