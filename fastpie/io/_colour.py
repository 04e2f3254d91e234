"""Colour profiles. A file without one counts as sRGB."""

import numpy as np

from ._codecs import library
from ._picture import Picture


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
        raise ValueError(f"a colour profile is damaged or does not fit ({error})") from error


def cmyk_to_rgb(inks: np.ndarray, profile: bytes | None) -> np.ndarray:
    if profile and profile[16:20] == b"CMYK":
        return _transform(inks, "cmyk", profile, None)
    top = np.iinfo(inks.dtype).max
    paper = (top - inks).astype(np.uint32)
    return np.asarray((paper[..., :3] * paper[..., 3:] + top // 2) // top, inks.dtype)


def in_profile(picture: Picture, wanted: bytes | None) -> np.ndarray:
    """The picture's pixels, with their colours converted to another profile."""
    if picture.profile == wanted or picture.colours not in (1, 3):
        return picture.pixels
    pixels = np.atleast_3d(picture.pixels)
    colours, alpha = pixels[..., : picture.colours], pixels[..., picture.colours :]
    if picture.colours == 1 and picture.profile and picture.profile[16:20] == b"GRAY":
        converted = _transform(colours[..., 0], "gray", picture.profile, wanted)
    else:
        rgb = np.broadcast_to(colours, (*pixels.shape[:2], 3))
        converted = _transform(rgb, "rgb", picture.profile, wanted)
    return np.dstack([converted, alpha])
