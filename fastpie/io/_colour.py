"""Colour spaces, and samples in other forms than plain RGB. A file with no profile is sRGB."""

import functools
import math
import struct

import numpy as np

from .._errors import InputError
from ._codecs import library

# The codes of ITU-T H.273. Primaries are the x and y of white, red, green and blue.
_D65 = (0.3127, 0.3290)
_P3 = (0.680, 0.320), (0.265, 0.690), (0.150, 0.060)
_SMPTE_170 = _D65, (0.630, 0.340), (0.310, 0.595), (0.155, 0.070)
_PRIMARIES = {
    1: (_D65, (0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    5: (_D65, (0.640, 0.330), (0.290, 0.600), (0.150, 0.060)),
    6: _SMPTE_170,
    7: _SMPTE_170,
    9: (_D65, (0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    11: ((0.314, 0.351), *_P3),
    12: (_D65, *_P3),
}
_BT709, _UNSPECIFIED, _SRGB = 1, 2, 13
_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0}
_SHOWN_AS_SRGB = (1, 6, 13, 14, 15)  # The curves of video are a camera's, not a screen's.
# As an ICC profile's parametric curve of type 3.
_SRGB_TERMS = 2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045
_SRGB_FORMULA = struct.pack(">4s4xH2x5i", b"para", 3, *(round(65536 * k) for k in _SRGB_TERMS))
_SAME_CURVE = 64  # Of 65535.


def cicp_label(primaries: int, transfer: int) -> tuple[int, int] | None:
    """None for sRGB, which a file with no label is too."""
    plain = primaries in (_BT709, _UNSPECIFIED) and transfer in (_SRGB, _UNSPECIFIED)
    return None if plain else (primaries, transfer)


def is_like_srgb(cicp: tuple[int, int]) -> bool:
    return cicp[0] in (_BT709, _UNSPECIFIED) and cicp[1] in (*_SHOWN_AS_SRGB, _UNSPECIFIED)


@functools.lru_cache(16)
def cicp_profile(cicp: tuple[int, int] | None, channels: int) -> bytes | None:
    """The ICC profile that says the same as a label, if one is needed. HDR has none."""
    if cicp is None or channels < 3 or is_like_srgb(cicp):
        return None
    primaries, transfer = _PRIMARIES.get(_BT709 if cicp[0] == _UNSPECIFIED else cicp[0]), cicp[1]
    if primaries is None or transfer not in (*_GAMMAS, *_SHOWN_AS_SRGB, _UNSPECIFIED):
        return None
    table = {"transferfunction": np.rint(_srgb_table(1024)).astype(np.uint16)}
    profile = library("imagecodecs").cms_profile(
        "rgb",
        whitepoint=(*primaries[0], 1.0),
        primaries=[value for point in primaries[1:] for value in (*point, 1.0)],
        **({"gamma": _GAMMAS[transfer]} if transfer in _GAMMAS else table),
    )
    # A fixed date of creation, so that the same input gives the same file.
    return bytes(profile[:24] + np.array([2000, 1, 1, 0, 0, 0], ">u2").tobytes() + profile[36:])


def _srgb_table(length: int) -> np.ndarray:
    levels = np.linspace(0, 1, length)
    return 65535 * np.where(levels <= 0.04045, levels / 12.92, ((levels + 0.055) / 1.055) ** 2.4)


def _with_formulas(profile: bytes) -> bytes:
    """With sRGB's formula for each table of it. A table ends at white, and a formula goes on."""
    changed = bytearray(profile)
    tags = profile[132 : 132 + 12 * int.from_bytes(profile[128:132])]
    for name, start, _ in struct.iter_unpack(">4sII", tags[: len(tags) // 12 * 12]):
        length = int.from_bytes(profile[start + 8 : start + 12])
        table = profile[start + 12 : start + 12 + 2 * length]
        is_table = name.endswith(b"TRC") and profile[start : start + 4] == b"curv"
        if is_table and len(table) == 2 * length > len(_SRGB_FORMULA):
            error = abs(np.frombuffer(table, ">u2") - _srgb_table(length)).max()
            if error < _SAME_CURVE:
                changed[start : start + len(_SRGB_FORMULA)] = _SRGB_FORMULA
    return bytes(changed)


def _transform(
    pixels: np.ndarray, space: str, profile: bytes | None, wanted: bytes | None
) -> np.ndarray:
    codecs = library("imagecodecs")
    grey = wanted is not None and wanted[16:20] == b"GRAY"
    profile, wanted = (each or codecs.cms_profile("srgb") for each in (profile, wanted))
    options = {"colorspace": space, "outcolorspace": "gray" if grey else "rgb"}
    if floats := pixels.dtype.kind == "f":
        profile, wanted = _with_formulas(profile), _with_formulas(wanted)

    def convert(values: np.ndarray) -> np.ndarray:
        values = np.ascontiguousarray(values, np.float32 if values.dtype == np.float16 else None)
        try:
            return np.asarray(codecs.cms_transform(values, profile, wanted, **options))
        except (RuntimeError, ValueError) as error:
            raise InputError(f"a colour profile is damaged or does not fit ({error})") from error

    if not floats or space == "cmyk" or not (pixels > 1).any():
        return convert(pixels)
    greys = np.multiply.outer([[0.8, 1, 2]], np.ones(pixels.shape[2:])).astype(np.float32)
    below, white, above = np.atleast_3d(convert(greys))[0].mean(axis=1)
    if above > 1.01 * white or not 0 < below < white:
        return convert(pixels)
    # The profiles end at white. Brighter pixels are dimmed to it, and brightened again after, by
    # the power that the greys below white follow.
    planes = np.atleast_3d(pixels)
    excess = planes.max(axis=2, keepdims=True, where=np.isfinite(planes), initial=1)
    dimmed = convert((planes / excess).reshape(pixels.shape))
    gain = excess.astype(dimmed.dtype) ** (math.log(below / white) / math.log(0.8))
    return np.asarray(np.atleast_3d(dimmed) * gain).reshape(dimmed.shape)


def cmyk_to_rgb(inks: np.ndarray, profile: bytes | None) -> np.ndarray:
    if profile and profile[16:20] == b"CMYK":
        return _transform(inks, "cmyk", profile, None)
    top = np.iinfo(inks.dtype).max
    paper = (top - inks).astype(np.uint32)
    return np.asarray((paper[..., :3] * paper[..., 3:] + top // 2) // top, inks.dtype)


def convert_colours(colours: np.ndarray, profile: bytes | None, wanted: bytes | None) -> np.ndarray:
    """From (H, W, 1) or (H, W, 3), to the grey or RGB of another profile."""
    if colours.shape[2] == 1 and profile and profile[16:20] == b"GRAY":
        return _transform(colours[..., 0], "gray", profile, wanted)
    return _transform(np.broadcast_to(colours, (*colours.shape[:2], 3)), "rgb", profile, wanted)


def ycbcr_to_rgb(samples: np.ndarray) -> np.ndarray:
    """As JPEG defines it, on the full range."""
    top = np.iinfo(samples.dtype).max
    centred = samples - np.array([0, top // 2 + 1, top // 2 + 1], np.float32)
    matrix = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]], np.float32)
    return np.asarray(np.rint(centred @ matrix).clip(0, top), samples.dtype)


def unpremultiply(colours: np.ndarray, alpha: np.ndarray) -> None:
    whole = colours.dtype.kind in "iu"
    top = np.iinfo(colours.dtype).max if whole else 1
    plain = colours / np.where(alpha > 0, alpha / top, 1)[..., None]
    colours[...] = np.rint(plain).clip(0, top) if whole else plain


def stretched(samples: np.ndarray, bits: int) -> np.ndarray:
    """Samples of up to 16 bits, on the full range of uint8 or uint16."""
    dtype = np.uint8 if bits <= 8 else np.uint16
    levels = np.linspace(0, np.iinfo(dtype).max, 2**bits).round().astype(dtype)
    return levels.take(samples.astype(dtype, copy=False), mode="clip")
