"""The smooth error in OpenCV's large pictures, without which ours would not be the same.

OpenCV divides each sine wave by an eigenvalue that it computes as 2 cos a + 2 cos b - 4, in
float32. For the longest waves that is off by 1% at 1080x1920, which shades the box by 4 levels.
"""

import numpy as np

from .._equation.correction import solve_correction
from .._equation.operands import Operands
from .._inputs.options import Settings
from .._solvers.choose import DomainSolvers
from .._solvers.interface import Solution

_WAVES = 8  # Along each axis. The others add up to a tenth of a level.
_STEP = 7  # The longest waves show in a sample of the pixels, and neighbouring rows share them.
_NEGLIGIBLE = 0.9  # Levels.


def solve_with_drift(
    solvers: DomainSolvers, operands: Operands, settings: Settings
) -> list[Solution]:
    """For a rectangle of grey or BGR pixels."""
    (solution,) = solve_correction(solvers, operands, settings)
    correction = solution.as_rectangle(*operands.placement.on_target.size)
    _add_drift(correction, operands.source.inside, operands.unit)
    return [solution]


def _add_drift(correction: np.ndarray, base: np.ndarray, unit: float) -> None:
    """Change a rectangle's solution, `base` + `unit` * `correction`, as OpenCV's rounding would."""
    height, width = correction.shape[:2]
    if min(height, width) < _WAVES * _STEP:
        return
    angles = [np.pi * np.arange(1, _WAVES + 1) / (size + 1) for size in (height, width)]
    cosines = [2 * np.cos(each) for each in angles]
    theirs = np.add.outer(*(each.astype(np.float32) for each in cosines)) - np.float32(4)
    excess = (np.add.outer(*cosines) - 4) / np.minimum(theirs, -1e-7) - 1
    numbers = np.arange(1, _WAVES + 1)
    largest = 255 * 16 / np.pi**2 / np.outer(numbers, numbers)  # As in a white rectangle.
    if (abs(excess) * largest).sum() < _NEGLIGIBLE:
        return
    down, across = (
        np.sin(np.outer(np.arange(1, size + 1), each)).astype(correction.dtype)
        for size, each in zip((height, width), angles, strict=True)
    )
    some = np.s_[_STEP // 2 :: _STEP]
    sample = correction[some, some].copy()
    sample[..., : base.shape[2]] += base[some, some] / np.float32(unit)
    # einsum, since a large matrix product would start BLAS threads, which spin on afterwards.
    waves = np.einsum("kjc,jl->klc", np.einsum("ik,ijc->kjc", down[some], sample), across[some])
    waves *= excess[..., None] * (4 * _STEP**2 / (height + 1) / (width + 1))
    profiles = np.einsum("kcl,jl->kjc", waves.transpose(0, 2, 1).copy(), across, order="C")
    for top in range(0, height, _STEP):
        middle = down[min(top + _STEP // 2, height - 1)]
        correction[top : top + _STEP] += (middle @ profiles.reshape(_WAVES, -1)).reshape(width, -1)
