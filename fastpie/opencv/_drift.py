"""The smooth error in OpenCV's large pictures, without which ours would not be the same.

OpenCV divides each sine wave by an eigenvalue that it computes as 2 cos a + 2 cos b - 4, in
float32. For the longest waves that is off by 1% at 1080x1920, which shades the box by 4 levels.
"""

from typing import NamedTuple

import numpy as np

from .._equation.correction import solve_correction
from .._equation.operands import Operands
from .._inputs.options import Settings
from .._solvers.choose import DomainSolvers
from .._solvers.interface import Solution

_WAVES = 8  # Along each axis. The others add up to a tenth of a level.
_STEP = 7  # The longest waves show in a sample of the pixels, and neighbouring rows share them.
_NEGLIGIBLE = 0.9  # Levels.
SAMPLE = np.s_[_STEP // 2 :: _STEP]


class Waves(NamedTuple):
    down: np.ndarray  # (height, waves)
    across: np.ndarray  # (width, waves)
    excess: np.ndarray  # The share by which each product of two comes out too large.


def waves_for(height: int, width: int) -> Waves | None:
    """None where the drift does not show."""
    if min(height, width) < _WAVES * _STEP:
        return None
    numbers = np.arange(1, _WAVES + 1)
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
    sizes *= excess[..., None] * (4 * _STEP**2 / (len(down) + 1) / (len(across) + 1))
    return np.asarray(np.einsum("kcl,jl->kjc", sizes.transpose(0, 2, 1).copy(), across, order="C"))


def solve_with_drift(
    solvers: DomainSolvers, operands: Operands, settings: Settings
) -> list[Solution]:
    """For a rectangle of grey or BGR pixels."""
    (solution,) = solve_correction(solvers, operands, settings)
    height, width = operands.placement.on_target.size
    if (waves := waves_for(height, width)) is not None:
        correction, base = solution.as_rectangle(height, width), operands.source.inside
        sample = correction[SAMPLE, SAMPLE].copy()
        sample[..., : base.shape[2]] += base[SAMPLE, SAMPLE] / np.float32(operands.unit)
        profiles = drift_of(sample, waves).reshape(_WAVES, -1)
        for top in range(0, height, _STEP):
            middle = waves.down[min(top + _STEP // 2, height - 1)]
            correction[top : top + _STEP] += (middle @ profiles).reshape(width, -1)
    return [solution]
