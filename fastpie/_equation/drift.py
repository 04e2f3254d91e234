"""The smooth error in OpenCV's large pictures, without which ours would not be the same.

OpenCV divides each sine wave by an eigenvalue that it computes as 2 cos a + 2 cos b - 4, in
float32. For the longest waves that is off by 1% at 1080x1920, which shades the box by 4 levels.
"""

import numpy as np

from .._inputs.scene import Waves

WAVES = 8  # Along each axis. The others add up to a tenth of a level.
STEP = 7  # The longest waves show in a sample of the pixels, and neighbouring rows share them.
_NEGLIGIBLE = 0.9  # Levels.
SAMPLE = np.s_[STEP // 2 :: STEP]


def waves_for(height: int, width: int) -> Waves | None:
    """None where the drift does not show."""
    if min(height, width) < WAVES * STEP:
        return None
    numbers = np.arange(1, WAVES + 1)
    angles = [np.pi * numbers / (size + 1) for size in (height, width)]
    cosines = [2 * np.cos(each) for each in angles]
    theirs = np.add.outer(*(each.astype(np.float32) for each in cosines)) - np.float32(4)
    excess = (np.add.outer(*cosines) - 4) / np.minimum(theirs, -1e-7) - 1
    largest = 255 * 16 / np.pi**2 / np.outer(numbers, numbers)  # As in a white rectangle.
    if (abs(excess) * largest).sum() < _NEGLIGIBLE:
        return None
    down, across = (
        np.sin(np.outer(np.arange(1, size + 1), each), dtype=np.float32)
        for size, each in zip((height, width), angles, strict=True)
    )
    return Waves(down, across, excess)


def drift_of(sample: np.ndarray, waves: Waves) -> np.ndarray:
    """From a `SAMPLE` of the solution's rows and columns: the profile across for each wave down."""
    down, across, excess = waves
    # einsum, since a large matrix product would start BLAS threads, which spin on afterwards.
    sizes = np.einsum("kjc,jl->klc", np.einsum("ik,ijc->kjc", down[SAMPLE], sample), across[SAMPLE])
    sizes *= excess[..., None] * (4 * STEP**2 / (len(down) + 1) / (len(across) + 1))
    return np.asarray(np.einsum("kcl,jl->kjc", sizes.transpose(0, 2, 1).copy(), across, order="C"))
