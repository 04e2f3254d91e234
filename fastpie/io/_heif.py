"""AVIF and HEIC, which share a container."""

import io
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from . import _exif
from ._av1 import Bits, largest_frame
from ._codecs import library, open_with_pillow
from ._colour import cicp_label, cicp_profile, stretched, unpremultiply
from ._extras import Extras, Part
from ._picture import Picture
from ._stored import ORDINARY_TILE, UINT8, UINT16, Stored, orientation_in, shape_of

_HDR_BOXES = {b"clli": "content_light_level", b"mdcv": "mastering_display_colour_volume"}
_HDR_KEYS = (*_HDR_BOXES.values(), "ambient_viewing_environment", "nominal_diffuse_white_luminance")
_BT601 = 6
_AV1_HEADERS = 4096  # In bytes, with room to spare.

Boxes = list[tuple[bytes, slice]]


def _boxes(data: bytes | bytearray, span: slice) -> Iterator[tuple[bytes, slice]]:
    """The name of each box in a span, and the span of its contents."""
    start = span.start
    while start + 8 <= span.stop:
        size, body = int.from_bytes(data[start : start + 4]), start + 8
        if size == 1:
            size, body = int.from_bytes(data[body : body + 8]), body + 8
        end = min(start + size, span.stop) if size >= 8 else span.stop
        yield bytes(data[start + 4 : start + 8]), slice(body, end)
        start = end


def _meta(data: bytes | bytearray) -> dict[bytes, slice]:
    meta = dict(_boxes(data, slice(0, len(data)))).get(b"meta", slice(0, 0))
    return dict(_boxes(data, slice(meta.start + 4, meta.stop)))


def _properties(data: bytes | bytearray) -> tuple[Boxes, dict[int, Boxes]]:
    """Those of the primary image, and those of each item."""
    inside, items = _meta(data), {}
    if b"iprp" not in inside or b"pitm" not in inside:  # A sequence with no still image.
        return [], {}
    primary, tables = int.from_bytes(data[inside[b"pitm"]][4:]), dict(_boxes(data, inside[b"iprp"]))
    every, table = list(_boxes(data, tables[b"ipco"])), io.BytesIO(data[tables[b"ipma"]])
    version, _, _, flags = table.read(4)
    index_bytes = 1 + (flags & 1)
    for _ in range(int.from_bytes(table.read(4))):
        item, (count,) = int.from_bytes(table.read(4 if version else 2)), table.read(1)
        # Each index counts from 1, and follows a bit that says whether it is essential.
        indices = [
            int.from_bytes(table.read(index_bytes)) % 2 ** (8 * index_bytes - 1)
            for _ in range(count)
        ]
        items[item] = [every[index - 1] for index in indices if index]
    return items.get(primary, []), items


def _item_starts(data: bytes) -> Iterator[tuple[int, int]]:
    """Each item's number, and where in the file its data begins."""
    inside = _meta(data)
    take = Bits(data[inside[b"iloc"]])
    version, _ = take(8), take(24)
    offset, length, base, index = (8 * take(4) for _ in range(4))  # The widths of those fields.
    number = 32 if version == 2 else 16
    for _ in range(take(number)):
        item, in_idat, _ = take(number), version and take(16) == 1, take(16)
        start, extents = take(base) + (inside[b"idat"].start if in_idat else 0), take(16)
        if extents:
            take(index * bool(version))
            yield item, start + take(offset)
            take(length + (extents - 1) * (index * bool(version) + offset + length))


def _check_claims(data: bytes, items: dict[int, Boxes], claimed: int) -> None:
    """libavif would scale each frame to the size that the container claims, however large."""
    coded = 0
    for item, start in _item_starts(data):
        boxes = dict(items.get(item, ()))
        if b"av1C" not in boxes or b"ispe" not in boxes:
            continue
        width, height = struct.unpack_from(">4xII", data, boxes[b"ispe"].start)
        rows, cols = largest_frame(data[start : start + _AV1_HEADERS]) or (height, width)
        if height > rows or width > cols or rows * cols > max(4 * height * width, ORDINARY_TILE):
            raise ValueError(
                f"it is damaged: it claims {height:,} x {width:,} pixels, and its data has "
                f"{rows:,} x {cols:,}"
            )
        coded += rows * cols
    if 0 < coded < claimed:  # A grid and a sequence have a size of their own.
        raise ValueError(f"it is damaged: it claims {claimed:,} pixels, and its data has {coded:,}")


def _nclx(data: bytes | bytearray, own: Boxes) -> int | None:
    """Where the primaries and the transfer function are, in two bytes each."""
    starts = (at.start + 4 for name, at in own if name == b"colr" and data[at][:4] == b"nclx")
    return next(starts, None)


def open_avif(file: BinaryIO) -> Stored:
    data = file.read()
    image = open_with_pillow("Avif", io.BytesIO(data))
    own, items = _properties(data)
    every = [box for boxes in items.values() for box in boxes]
    if items:
        _check_claims(data, items, image.height * image.width)
    # A grid has its depth on its tiles, and a sequence in its track.
    coding = next((at.start for name, at in own + every if name == b"av1C"), data.find(b"av1C") + 4)
    depth = 8 if not data[coding + 2] & 0x40 else 12 if data[coding + 2] & 0x20 else 10
    channels, xmp = len(image.mode), image.info.get("xmp")
    if depth > 8 and data[coding + 2] & 0x10:  # Monochrome.
        channels = 1 + (image.mode == "RGBA")

    def decode() -> Picture:
        if depth > 8:
            pixels = stretched(library("imagecodecs").avif_decode(data, index=0), depth)
        else:
            pixels = np.array(image)
        cicp = None
        if (at := _nclx(data, own)) is not None:
            cicp = cicp_label(data[at + 1], data[at + 3])
        others = ["other frames"] * (image.n_frames > 1)
        others += ["gain map"] * (b"tmap" in data[8 : int.from_bytes(data[:4])])
        if any(name == b"auxC" and b"alpha" not in data[at] for name, at in every):
            others.append("depth or auxiliary images")
        lost = tuple(_HDR_BOXES[name].replace("_", " ") for name, _ in own if name in _HDR_BOXES)
        return Picture(
            pixels,
            profile=image.info.get("icc_profile") or cicp_profile(cicp, channels),
            exif=_avif_exif(image),
            _extras=Extras(xmp=xmp, cicp=cicp, lost=lost, lost_pixels=tuple(others)),
        )

    shape, dtype = shape_of(image.height, image.width, channels), UINT16 if depth > 8 else UINT8
    return Stored(shape, dtype, orientation_in(image.info.get("exif"), xmp), decode)


def _avif_exif(image: Any) -> bytes | None:
    """As in the file. Pillow rewrites its public copy to tell the orientation, and garbles it."""
    try:
        _, _, _, _, exif, _, _ = image._decoder.get_info()
    except (AttributeError, ValueError):
        exif = image.info.get("exif")
    return exif or None


def open_heic(file: BinaryIO) -> Stored:
    heif = library("pillow_heif").open_heif(file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    info, bands = heif.info, heif.mode.partition(";")[0]

    def decode() -> Picture:
        pixels = np.array(heif)
        if pixels.dtype != UINT8:
            pixels = stretched(pixels, info["bit_depth"])
        if heif.premultiplied_alpha:
            unpremultiply(pixels[..., :-1], pixels[..., -1])
        file.seek(0)
        data, cicp = file.read(), None
        if (at := _nclx(data, _properties(data)[0])) is not None:
            cicp = cicp_label(data[at + 1], data[at + 3])
        elif nclx := info.get("nclx_profile"):  # A grid may have it on its tiles.
            cicp = cicp_label(nclx["color_primaries"], nclx["transfer_characteristics"])
        others = ["other images"] * (len(heif) > 1)
        others += ["depth or auxiliary images"] * bool(info.get("depth_images") or info.get("aux"))
        keys = [key for key in (*_HDR_KEYS, "pixel_aspect_ratio", "metadata") if info.get(key)]
        extras = Extras(
            xmp=info.get("xmp"),
            cicp=cicp,
            parts=tuple(Part("HEIC", key.replace("_", " "), (key, info[key])) for key in keys),
            lost_pixels=tuple(others),
        )
        profile = info.get("icc_profile") or cicp_profile(cicp, len(bands))
        return Picture(pixels, profile=profile, exif=info.get("exif"), _extras=extras)

    return Stored(
        shape_of(heif.size[1], heif.size[0], len(bands)),
        UINT16 if ";" in heif.mode else UINT8,
        orientation_in(info.get("exif"), info.get("xmp")),
        decode,
        turned=True,
    )


def container_options(picture: Picture, losses: list[str], avif: bool = False) -> dict[str, Any]:
    """For these formats and WebP, which have a resolution only in their EXIF."""
    exif = _exif.with_resolution(picture.exif, picture.dpi)
    if avif and _exif.orientation(exif) == 1:  # Pillow would remove it, and garble the rest.
        exif = _exif.without_orientation(exif)
    if exif != picture.exif and _exif.breaks_maker_note(_exif.parse(picture.exif)[1]):
        losses.append("maker note's offsets")
    known = {"icc_profile": picture.profile, "exif": exif, "xmp": picture._extras.xmp}
    return {name: value for name, value in known.items() if value}


def encode_avif(picture: Picture, quality: int, full_colour: bool, losses: list[str]) -> bytes:
    encoded, options = io.BytesIO(), container_options(picture, losses, avif=True)
    if full_colour:
        options["subsampling"] = "4:4:4"
    Image.fromarray(picture.pixels).save(encoded, "AVIF", quality=quality, **options)
    if (cicp := picture._extras.cicp) is None:
        return encoded.getvalue()
    data = bytearray(encoded.getbuffer())  # Pillow has no option for the label, and writes sRGB.
    if (at := _nclx(data, _properties(data)[0])) is None:
        raise ValueError("this version of Pillow cannot label an AVIF's colour space")
    data[at : at + 4] = bytes([0, cicp[0], 0, cicp[1]])
    return bytes(data)


def encode_heic(picture: Picture, quality: int, losses: list[str]) -> bytes:
    encoded, options = io.BytesIO(), container_options(picture, losses)
    options |= dict(part.content for part in picture._extras.parts)
    if cicp := picture._extras.cicp:
        options |= {"color_primaries": cicp[0], "transfer_characteristics": cicp[1]}
        options |= {"matrix_coefficients": _BT601, "full_range_flag": 1}
    mode, size = ("L", "LA", "RGB", "RGBA")[picture.channels - 1], picture.pixels.shape[1::-1]
    library("pillow_heif").encode(
        mode, size, picture.pixels.tobytes(), encoded, quality=quality, chroma=444, **options
    )
    return encoded.getvalue()
