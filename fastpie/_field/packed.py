"""The right side and the paint of an 8-bit rectangle, on rows of packed channels.

Images here are (H + 2, (W + 2) * channels): the rectangle and its rim. The unknown is the picture
less the target, which is 0 on the rim.
"""

import numpy as np

from .._runtime.compile import inline, kernel
from .guidance import MIXED, NORMAL


@inline
def _change(
    source: np.uint8, by_source: np.uint8, target: np.uint8, by_target: np.uint8, mixed: bool
) -> np.float32:
    """What the source's difference adds to the target's, between a value and its neighbour."""
    source_step = np.float32(source) - np.float32(by_source)
    target_step = np.float32(target) - np.float32(by_target)
    keep = mixed & (abs(target_step) > abs(source_step))
    return np.float32(0) if keep else source_step - target_step


@kernel
def clone_right_side(
    source: np.ndarray, target: np.ndarray, channels: int, mode: int, b: np.ndarray
) -> None:
    mixed = mode == MIXED
    share = np.float32(1 if mixed or mode == NORMAL else 0.5)
    for i in range(len(target) - 2):
        row, s, t = b[i], source[i + 1], target[i + 1]
        s_up, s_down, t_up, t_down = source[i], source[i + 2], target[i], target[i + 2]
        for x in range(len(t) - 2 * channels):
            here, east = np.uint64(x + channels), np.uint64(x + 2 * channels)
            total = _change(s[here], s_up[here], t[here], t_up[here], mixed)
            total += _change(s[here], s_down[here], t[here], t_down[here], mixed)
            total += _change(s[here], s[x], t[here], t[x], mixed)
            row[x] = (total + _change(s[here], s[east], t[here], t[east], mixed)) * share


@kernel
def guided_right_side(down: np.ndarray, across: np.ndarray, channels: int, b: np.ndarray) -> None:
    """From what to add to the target's forward differences, each (H + 2, W + 2, lanes)."""
    for i in range(down.shape[0] - 2):
        row, above, below, beside = b[i], down[i], down[i + 1], across[i + 1]
        for channel in range(channels):
            for j in range(down.shape[1] - 2):
                here = np.uint64(j + 1)
                vertical = above[here, channel] - below[here, channel]
                horizontal = beside[j, channel] - beside[here, channel]
                row[np.uint64(j * channels + channel)] = vertical + horizontal


@kernel
def paint_rectangle(target: np.ndarray, u: np.ndarray, channels: int, out: np.ndarray) -> None:
    for i in range(len(out)):
        row, behind, change = out[i], target[i + 1], u[i]
        for x in range(len(row)):
            value = np.rint(np.float32(behind[np.uint64(x + channels)]) + change[x])
            row[x] = min(max(np.int32(value), np.int32(0)), np.int32(255))
