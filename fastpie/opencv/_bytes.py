"""The blend of two 8-bit images on a box: by the sine transform if it is small, else on planes."""

import numpy as np

from .._equation.patch import make_patch
from .._equation.planar import solve_and_paste
from .._equation.rectangle import is_small_rectangle, pasted_rectangle
from .._field.byte_blend import FULL_WEIGHT, LINES, Blend, add_waves, fill_blend, fill_packed_blend
from .._field.packed import pack_rectangle, paint_rectangle
from .._field.pixels import Pixels
from .._field.planes import line_length, paint_plane
from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import whole_box
from .._runtime.compile import allocating_kernel
from .._runtime.vectors import WIDTH
from .._solvers import sine
from .._solvers.choose import choose_planes
from .._solvers.domain import DIRICHLET
from .._solvers.planar.cycle import new_plane, solve_plane, zeros
from .._solvers.planar.layout import (
    Hierarchy,
    level_of,
    padded,
    row_in_vector,
)
from .._solvers.planar.operators import make_hierarchy
from ._drift import SAMPLE, drift_of, waves_for


def blend_bytes(
    source: Pixels, target: Image, box: Box, weights: np.ndarray, mixed: bool, settings: Settings
) -> np.ndarray | None:
    """As `blend_box`, for a box on the target; or None. `source` is seen from the unknowns' box."""
    unknown = box.grown(-1)
    if is_small_rectangle(target, unknown, settings):  # OpenCV's drift does not show at this size.
        back = make_patch(target, unknown).view(range(target.colours))
        packed = _blend_rectangle(source, back, np.ascontiguousarray(weights), mixed)
        return settings.returned(pasted_rectangle(packed, target, unknown, settings))
    result = _blend_on_planes(source, target, unknown, weights, mixed, settings)
    return None if result is None else settings.returned(result)


@allocating_kernel
def _blend_rectangle(
    source: Pixels, target: Pixels, weights: np.ndarray, mixed: bool
) -> np.ndarray:
    height, width, channels = weights.shape[0] - 2, weights.shape[1] - 2, target.channels
    front, back = pack_rectangle(source, height, width), pack_rectangle(target, height, width)
    b = sine.new_right_side(height, width * channels)
    lines = zeros(4 * (b.shape[1] + 2 * WIDTH), b)
    fill_packed_blend(front, back, weights, mixed, channels, lines, b)
    sine.solve_in_place(b, height, width, channels)
    paint_rectangle(back, b, channels)
    return back


def _blend_on_planes(
    source: Pixels, target: Image, box: Box, weights: np.ndarray, mixed: bool, settings: Settings
) -> np.ndarray | None:
    placement = whole_box(box, target)
    if placement is None or not choose_planes(
        placement.selection.pixels,
        DIRICHLET,
        settings.tol,
        harmonic=False,
        exact=True,
        slow_spans=True,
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
    level = level_of(A.table, 0)

    def add_drift(u: np.ndarray, channel: int) -> None:
        assert waves is not None
        rows, cols = (np.arange(1, side + 1)[SAMPLE] for side in (height, width))
        cells = row_in_vector(level, rows[:, None]) + (cols & 1) * level.stride + (cols >> 1)  # type: ignore[arg-type]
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
