"""A large 8-bit seamlessClone, on the planar solver."""

import numpy as np

from .._equation.patch import make_patch
from .._equation.planar import solve_and_paste
from .._field.pixels import Pixels
from .._field.plane_opencv import FULL_WEIGHT, LINES, Blend, add_waves, fill_blend
from .._field.planes import line_length, paint_plane
from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import whole_box
from .._runtime.compile import allocating_kernel
from .._solvers.choose import choose_planes
from .._solvers.domain import DIRICHLET
from .._solvers.planar.cycle import new_plane, solve_plane, zeros
from .._solvers.planar.layout import LEVEL_SIZE, LEVELS, Hierarchy, Level, level_of, padded
from .._solvers.planar.layout import row_in_vector as row_start
from .._solvers.planar.operators import make_hierarchy
from ._drift import SAMPLE, drift_of, waves_for


def blend_on_planes(
    source: Pixels, target: Image, box: Box, weights: np.ndarray, mixed: bool, settings: Settings
) -> np.ndarray | None:
    """As `blend_box`, for a box on the target; or None. `source` is seen from the unknowns' box."""
    placement = whole_box(box.grown(-1), target)
    if placement is None or not choose_planes(
        placement.selection.pixels, DIRICHLET, settings.tol, harmonic=False, exact=True
    ):
        return None
    A, back = (
        make_hierarchy(placement.selection.pixels, DIRICHLET),
        make_patch(target, placement.on_target),
    )
    height, width = placement.on_target.size
    base, waves = back.view(range(target.colours)), waves_for(height, width)
    blend = Blend(source, base, padded(weights, np.uint8, ring=1), mixed, height)
    planes = np.empty(target.colours * A.selected.size, np.uint8)
    level = Level(*A.table[LEVELS : LEVELS + LEVEL_SIZE].tolist())

    def add_drift(u: np.ndarray, channel: int) -> None:
        assert waves is not None
        rows, cols = (np.arange(1, side + 1)[SAMPLE] for side in (height, width))
        cells = row_start(level, rows[:, None]) + (cols & 1) * level.stride + (cols >> 1)  # type: ignore[arg-type]
        sample = u[cells] + back.inside[SAMPLE, SAMPLE, channel] * np.float32(FULL_WEIGHT)
        profiles = np.zeros((len(waves.excess), 2 * level.pitch), np.float32)
        profiles[:, 1 : width + 1] = drift_of(sample[..., None], waves)[..., 0]
        add_waves(A, waves.down, np.concatenate([profiles[:, ::2], profiles[:, 1::2]]).ravel(), u)

    def solve(first: int, step: int) -> bool:
        for channel in range(first, target.colours, step):
            converged, u = _solve_channel(A, blend, channel, settings.tol * 255 * FULL_WEIGHT)
            if not converged:
                return False
            if waves is not None:
                add_drift(u, channel)
            paint_plane(A, u, 1 / FULL_WEIGHT, base, channel, u, planes)
            del u  # Before the next is made.
        return True

    return solve_and_paste(solve, A, planes, target, placement, settings)


@allocating_kernel
def _solve_channel(
    A: Hierarchy, blend: Blend, channel: int, tolerance: float
) -> tuple[bool, np.ndarray]:
    plane = new_plane(A, False)  # OpenCV's own rounding is far coarser.
    fill_blend(
        A, blend, channel, zeros(LINES * line_length(level_of(A.table, 0)), plane.b), plane.b
    )
    return solve_plane(A, plane, tolerance), plane.u
