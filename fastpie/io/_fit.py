"""What each format can hold, and a picture cut down to that."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._equation.values import rounded, white
from ._colour import cicp_profile, is_like_srgb
from ._geo import names_of
from ._paths import file_error
from ._picture import Picture


class Format(NamedTuple):
    name: str
    dtypes: str | None  # Their characters, the deepest last; None for any array.
    holds: str  # Fields of `Picture` and `Extras`.
    alpha: bool = True
    grey: bool = True
    longest_side: int = 2**31 - 1


_USUAL = "profile dpi exif xmp"
_JPEG = Format("JPEG", "B", f"{_USUAL} iptc photoshop comments", alpha=False, longest_side=65500)
_TIFF = Format("TIFF", None, f"{_USUAL} iptc photoshop geo valid")
_FORMATS = {
    ".png": Format("PNG", "BH", f"{_USUAL} comments cicp"),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".webp": Format("WebP", "B", _USUAL, grey=False, longest_side=16383),
    ".bmp": Format("BMP", "B", "dpi", alpha=False),
    ".avif": Format("AVIF", "B", f"{_USUAL} cicp", longest_side=32768),
    ".heic": Format("HEIC", "B", f"{_USUAL} cicp", longest_side=32768),
    ".npy": Format(".npy", None, ""),
}
_NAMES = {"valid": "mask of valid pixels", "dpi": "resolution", "exif": "EXIF"}
_NAMES_OF_EXTRAS = {
    "xmp": "XMP",
    "iptc": "IPTC",
    "photoshop": "Photoshop resources",
    "comments": "comments",
}
_TRANSFERS = {16: "PQ, ", 18: "HLG, "}


def output_format(path: Path) -> Format:
    if path.suffix.lower() not in _FORMATS:
        raise file_error("write", path, f"its name must end in one of {', '.join(_FORMATS)}")
    return _FORMATS[path.suffix.lower()]


def check_fits(picture: Picture, form: Format) -> None:
    pixels = picture.pixels
    if form.dtypes is None:
        return
    if picture.colours not in (1, 3):
        raise ValueError(f"{form.name} cannot hold {picture.channels} bands; write a TIFF")
    if pixels.dtype.char not in "?BHefd":
        raise ValueError(f"{form.name} cannot hold {pixels.dtype}; convert it, or write a TIFF")
    if max(pixels.shape[:2]) > form.longest_side:
        raise ValueError(f"{form.name} holds at most {form.longest_side:,} pixels a side")


def loses_transparency(picture: Picture, form: Format) -> bool:
    if form.alpha or not picture.has_alpha:
        return False
    return bool(picture.pixels[..., -1].min() < white(picture.pixels.dtype))


def fit(picture: Picture, form: Format) -> tuple[Picture, list[str]]:
    """The picture as the format can hold it, and what it has lost."""
    pixels, losses = _fit_pixels(picture, form)
    picture, colour_losses = _fit_colour_space(picture.with_pixels(pixels), form)
    extras, holds = picture._extras, form.holds.split()
    losses += colour_losses + (names_of(picture.geo) if "geo" not in holds else [])
    for owner, names in ((picture, _NAMES), (extras, _NAMES_OF_EXTRAS)):
        for field, name in names.items():
            value = getattr(owner, field)
            if field not in holds and value is not None and len(value):
                losses.append(name)
    losses += [part.name for part in extras.parts if part.name and part.format != form.name]
    own = tuple(part for part in extras.parts if part.format == form.name)
    return replace(picture, _extras=replace(extras, parts=own)), losses


def _fit_pixels(picture: Picture, form: Format) -> tuple[np.ndarray, list[str]]:
    if form.name == ".npy":
        return picture.pixels, []
    pixels, losses = np.atleast_3d(picture.pixels), []
    if pixels.dtype == bool:
        pixels = np.uint8(255) * pixels
    pixels = pixels.astype(pixels.dtype.char, copy=False)
    if form.dtypes is not None and pixels.dtype.char not in form.dtypes:
        if pixels.dtype.kind == "f" and not (np.isfinite(pixels).all() and pixels.mean() <= 2):
            raise ValueError(
                f"{form.name} takes finite floats in 0..1; scale them, or write a TIFF"
            )
        losses.append(f"{pixels.dtype} depth")
        dtype = np.dtype(form.dtypes[-1])
        pixels = rounded(pixels * np.float32(white(dtype) / white(pixels.dtype)), dtype)
    if picture.has_alpha and not form.alpha:
        losses += ["transparency"] * loses_transparency(picture, form)
        pixels = pixels[..., :-1]
    return (pixels[..., 0] if pixels.shape[2] == 1 else pixels), losses


def _fit_colour_space(picture: Picture, form: Format) -> tuple[Picture, list[str]]:
    """A colour space has a profile, a label, or both. A label stands alone where it can."""
    profile, extras, holds, losses = picture.profile, picture._extras, form.holds.split(), []
    if profile != extras.profile:
        others = tuple(part for part in extras.parts if not part.labels_colour)
        extras = replace(extras, cicp=None, parts=others)
    if cicp := extras.cicp:
        if "cicp" in holds:
            profile = None if profile == cicp_profile(cicp, 3) else profile
        elif space := _space_without_profile(cicp, profile):
            losses.append(f"colour space ({space})")
    if profile and not ("profile" in holds and (form.grey or picture.colours == 3)):
        losses.append("colour profile")
        profile = None
    return replace(picture, profile=profile, _extras=extras), losses


def _space_without_profile(cicp: tuple[int, int], profile: bytes | None) -> str:
    if is_like_srgb(cicp) or (profile and cicp_profile(cicp, 3)):
        return ""
    return f"{_TRANSFERS.get(cicp[1], '')}CICP {cicp[0]}/{cicp[1]}"


def unconverted_space(picture: Picture) -> str:
    """Names a colour space that the picture's profile does not describe; else empty."""
    extras = picture._extras
    if extras.cicp:
        return _space_without_profile(extras.cicp, picture.profile)
    labels = dict(part.content for part in extras.parts if part.labels_colour and part.name)
    names = [f"gamma {int.from_bytes(labels[b'gAMA']) / 1e5:g}"] if b"gAMA" in labels else []
    return " with ".join(names + ["its own primaries (cHRM)"] * (b"cHRM" in labels))
