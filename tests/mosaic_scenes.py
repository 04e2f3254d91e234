"""Tiles of a known picture, as a camera would take them."""

import numpy as np
import tifffile


def vignetting(depth):
    return lambda y, x: 1 - depth * (y * y + x * x) / 2


def round_vignetting(depth):
    """In circles, where `vignetting` follows the frame."""

    def shading(y, x):
        return 1 - depth * ((y.size * y) ** 2 + (x.size * x) ** 2) / (y.size**2 + x.size**2)

    return shading


def photograph(
    picture, grid, *, least_gain=0.55, shading=None, noise=0, jitter=0, black=0, dtype="u1", seed=0
):
    """The tiles, which overlap by a fifth; their offsets; and the part of the picture they show."""
    random, picture = np.random.default_rng(seed), np.atleast_3d(picture)
    sides = zip(picture.shape, grid, strict=False)
    h, w = (int((side - 2 * jitter) / (0.8 * count + 0.2)) for side, count in sides)
    offsets = [(i * (h * 4 // 5), j * (w * 4 // 5)) for i, j in np.ndindex(*grid)]
    shade = (
        np.ones((1, 1)) if shading is None else shading(*np.ogrid[-1 : 1 : h * 1j, -1 : 1 : w * 1j])
    )
    tiles = []
    for top, left in offsets + random.integers(0, 2 * jitter + 1, (len(offsets), 2)):
        factors = np.float32(shade * random.uniform(least_gain, 1))[..., None]
        tile = picture[top : top + h, left : left + w] * factors + black
        tile += random.normal(0, noise, tile.shape) if noise else 0
        tiles.append(tile.round().clip(0, np.iinfo(dtype).max).astype(dtype))
    bottom, right = offsets[-1]
    return tiles, offsets, picture[jitter:, jitter:][: bottom + h, : right + w] + black


def error_after_one_gain(result, truth):
    """The root mean square."""
    result, truth = result.astype(float).ravel(), truth.astype(float).ravel()
    return float(
        np.sqrt(np.mean((result * (result * truth).sum() / (result**2).sum() - truth) ** 2))
    )


def save_as_layer(path, tile, offset, known=True):
    """As Hugin's nona does: with alpha, and its place in inches."""
    alpha = np.broadcast_to(known, tile.shape[:2]) * tile.dtype.type(np.iinfo(tile.dtype).max)
    tags = [(code, 5, 1, (int(at), 150), True) for code, at in zip((287, 286), offset, strict=True)]
    options = {"photometric": "rgb", "extrasamples": ["unassalpha"], "resolution": (150, 150)}
    tifffile.imwrite(path, np.dstack([tile, alpha]), extratags=tags, metadata=None, **options)
