"""Colour profiles. A file without one counts as sRGB."""

import numpy as np

from .._errors import InputError
from ._codecs import library


def _transform(
    pixels: np.ndarray, space: str, profile: bytes | None, wanted: bytes | None
) -> np.ndarray:
    codecs = library("imagecodecs")
    grey = wanted is not None and wanted[16:20] == b"GRAY"
    profile, wanted = (each or codecs.cms_profile("srgb") for each in (profile, wanted))
    samples = np.ascontiguousarray(pixels, np.float32 if pixels.dtype == np.float16 else None)
    options = {"colorspace": space, "outcolorspace": "gray" if grey else "rgb"}
    try:
        return np.asarray(codecs.cms_transform(samples, profile, wanted, **options))
    except (RuntimeError, ValueError) as error:
        raise InputError(f"a colour profile is damaged or does not fit ({error})") from error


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
