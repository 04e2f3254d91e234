"""Canny's edges, with the integer arithmetic and the ties of cv2.Canny."""

import numpy as np

_TAN_22_5 = 13573  # Times 2**15.


def _sobel(padded: np.ndarray, axis: int, aperture: int) -> np.ndarray:
    """Binomial smoothing along both axes; along `axis`, the last step is a difference."""
    values = padded.swapaxes(0, axis)
    values = values[1:] - values[:-1]
    for _ in range(aperture - 2):
        values = values[1:] + values[:-1]
    for _ in range(aperture - 1):
        values = values[:, 1:] + values[:, :-1]
    if aperture == 7:  # OpenCV scales these to fit 16 bits.
        values = np.rint(values / 16).astype(np.int32)
    return values.swapaxes(0, axis)


def _steepest_channel(
    image: np.ndarray, aperture: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    margin, (height, width) = aperture // 2, image.shape[:2]
    planes = np.pad(image.transpose(2, 0, 1), ((0,), (margin,), (margin,)), "edge")
    # Sums of two derivatives fit 16 bits, but for the widest aperture.
    best = np.zeros((3, height, width), np.int32 if aperture == 7 else np.int16)
    for plane in planes:
        padded = plane.astype(best.dtype, order="C")
        down, across = _sobel(padded, 0, aperture), _sobel(padded, 1, aperture)
        norm = abs(down) + abs(across)
        wins = norm > best[0]
        for old, new in zip(best, (norm, down, across), strict=True):
            old += (new - old) * wins
    return best[0], best[1], best[2]


def ridges(image: np.ndarray, aperture: int) -> np.ndarray:
    """The gradient's norm where it peaks across the edge, else 0. `image` is (H, W, C) uint8."""
    norm, down, across = _steepest_channel(image, aperture)
    padded, (height, width) = np.pad(norm, 1), norm.shape

    def beside(rows: int, cols: int) -> np.ndarray:
        return padded[1 + rows : 1 + rows + height, 1 + cols : 1 + cols + width]

    rise, run = abs(down).astype(np.uint32) << 15, abs(across).astype(np.uint32)
    level, upright = rise < run * _TAN_22_5, rise > run * (_TAN_22_5 + (1 << 16))
    slanted, rising = ~(level | upright), (down ^ across) < 0
    peaks = level & (norm > beside(0, -1)) & (norm >= beside(0, 1))
    peaks |= upright & (norm > beside(-1, 0)) & (norm >= beside(1, 0))
    peaks |= slanted & rising & (norm > beside(-1, 1)) & (norm > beside(1, -1))
    peaks |= slanted & ~rising & (norm > beside(-1, -1)) & (norm > beside(1, 1))
    return np.asarray(norm * peaks)


def trace(ridge: np.ndarray, thresholds: tuple[float, float], aperture: int) -> np.ndarray:
    """The ridges above the lower threshold that reach above the higher one."""
    from scipy.ndimage import label

    # No ridge is as low as 0, which marks the pixels that are none.
    low, high = sorted(max(each, 0) / (16 if aperture == 7 else 1) for each in thresholds)
    labels, count = label(ridge > low, np.ones((3, 3)))
    strong = np.zeros(count + 1, bool)
    strong[labels[ridge > high]] = True
    return np.asarray(strong[labels])
