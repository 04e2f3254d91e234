"""The right side and the paint of an 8-bit rectangle, on rows of packed channels.

Images here hold the rectangle and its rim, in H + 2 rows: the packed pixels, and room for a last
vector. The unknown is the picture less the target, which is 0 on the rim.
"""

import numpy as np

from .._runtime.compile import allocating, inline, outline
from .._runtime.lanes import peek, poke
from .._runtime.vectors import WIDTH, Vector, choose, copy, get, put
from .guidance import MIXED, NORMAL
from .pixels import Pixels, address


@allocating
def pack_rectangle(image: Pixels, height: int, width: int) -> np.ndarray:
    """Where the rim leaves the image the edge repeats, so that the difference there is 0."""
    channels = image.channels
    # The loops take all but two pixels of a row, which is then a whole number of vectors.
    pitch = 2 * channels + (width * channels + WIDTH - 1 & -WIDTH)
    packed = np.empty((height + 2, pitch), np.uint8)
    west, east = -1 if image.left else 0, width if image.right > width else width - 1
    for i in range(-1, height + 1):
        row = packed[i + 1]
        at = address(image, image.top if i < image.top else i - (i == image.bottom), 0)
        if image.step == channels:
            copy(row, channels, image.data, at, width * channels)
        for c in range(channels):
            for j in range(0 if image.step == channels else width):
                poke(row, (j + 1) * channels + c, peek(image.data, at + j * image.step + c))
            poke(row, c, peek(image.data, at + west * image.step + c))
            poke(row, (width + 1) * channels + c, peek(image.data, at + east * image.step + c))
    return packed


@outline
def paste_rectangle(packed: np.ndarray, out: Pixels, width: int) -> None:
    """Into an image that has no other channels."""
    for i in range(len(packed) - 2):
        copy(out.data, address(out, i, 0), packed[i + 1], out.step, width * out.step)


@inline
def _change(source: np.ndarray, target: np.ndarray, here: int, step: int, mixed: bool) -> Vector:
    """What the source's difference adds to the target's, between values and their neighbours."""
    own = get(source, here) - get(source, here + step)
    behind = get(target, here) - get(target, here + step)
    return choose(abs(behind), abs(own), own * 0, own - behind) if mixed else own - behind


@outline
def clone_right_side(
    source: np.ndarray, target: np.ndarray, channels: int, mode: int, b: np.ndarray
) -> None:
    mixed, pitch = mode == MIXED, target.shape[1]
    share = 1 if mixed or mode == NORMAL else 0.5
    for i in range(len(target) - 2):
        for x in range(0, pitch - 2 * channels, WIDTH):
            here = (i + 1) * pitch + channels + x
            total = _change(source, target, here, -pitch, mixed)
            total += _change(source, target, here, pitch, mixed)
            total += _change(source, target, here, -channels, mixed)
            total += _change(source, target, here, channels, mixed)
            put(b, i * b.shape[1] + x, total * share)


@outline
def paint_rectangle(target: np.ndarray, u: np.ndarray, channels: int) -> None:
    """Add u to the target's inside. The rim to its right is spoilt."""
    pitch = target.shape[1]
    for i in range(len(target) - 2):
        for x in range(0, pitch - 2 * channels, WIDTH):
            here = (i + 1) * pitch + channels + x
            put(target, here, get(target, here) + get(u, i * u.shape[1] + x))
