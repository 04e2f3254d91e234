import numpy as np

from ..scenes import picture

SOURCE, TARGET = picture((90, 110, 3), seed=1), picture((150, 200, 3), seed=2)


def box_mask(top, bottom, left, right, shape=SOURCE.shape):
    """The ends are included."""
    mask = np.zeros(shape[:2], bool)
    mask[top : bottom + 1, left : right + 1] = True
    return mask


BOX = box_mask(20, 60, 30, 80)
