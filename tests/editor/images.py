import numpy as np
from scipy.ndimage import distance_transform_edt

from ..scenes import picture

SOURCE, TARGET = picture((90, 110, 3), seed=1), picture((150, 200, 3), seed=2)


def box_mask(top, bottom, left, right, shape=SOURCE.shape):
    """The ends are included."""
    mask = np.zeros(shape[:2], bool)
    mask[top : bottom + 1, left : right + 1] = True
    return mask


BOX = box_mask(20, 60, 30, 80)


def brushed(shape, width, start, end=None):
    """The pixels within half a width of a dab, or of a stroke along a row or a column."""
    (top, bottom), (left, right) = map(sorted, zip(start, end or start, strict=True))
    return distance_transform_edt(~box_mask(top, bottom, left, right, shape)) <= width / 2
