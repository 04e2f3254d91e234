"""A clone on planes: right side, cycles and paint, a channel at a time; then the paste."""

from operator import call
from typing import NamedTuple

import numpy as np

from .._equation.drift import SAMPLE, drift_of
from .._equation.operands import find_opaque
from .._equation.patch import Patch, make_patch
from .._equation.result import holding, write_back
from .._equation.robust import NO_ADDITIONS, rim_additions
from .._errors import ConvergenceError
from .._inputs.dtypes import white
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene, Waves
from .._names import MODES
from .._runtime.memory import zeros
from .._runtime.team import run_as_team
from .._runtime.threads import run_together
from .accuracy import EXACT, SINES, accuracy_for
from .channels import REPORTS_PER_CHANNEL, clone_channels
from .layout import SIZE, Hierarchy, padded, plane_of, row_in_vector
from .paint import add_waves, paste_runs
from .right_side import BLEND, FULL_SHARE, LINES, NARROW, WIDE, Images, line_length
from .shape import Shape
from .sine import clone_rectangle

_PIXELS_WORTH_A_THREAD = 32_000
_PIXELS_WORTH_A_CALL = 500_000  # For each channel. Between calls, Ctrl-C gets through.
_NO_MAP = np.zeros(0, np.uint8)
_STALLED = "the cycles make too little progress, or a value is not finite"


class Plan(NamedTuple):
    shape: Shape
    tol: float
    method: int


def clone_on_planes(
    scene: Scene, placement: Placement, settings: Settings, plan: Plan
) -> np.ndarray:
    """Raises `ConvergenceError`, with `out` untouched, also for a value that is not finite."""
    source, target, shape, out = scene.source, scene.target, plan.shape, settings.out
    assert source is not None
    colours, pixels = range(target.colours), shape.map.size
    back, soft = make_patch(target, placement.on_target), placement.selection.weights
    opaque, known, additions, full = _NO_MAP, _NO_MAP, NO_ADDITIONS, white(back.array.dtype)
    if scene.guidance is not None and scene.guidance.blend is not None:
        array, box, shares, mixed = scene.guidance.blend
        front = Patch(array, box, target.colours)
        mode, opaque = BLEND + mixed, padded(shares, np.uint8, ring=1)
    else:
        front, mode = make_patch(source, placement.on_source), MODES.index(scene.mode)
        if (shows := find_opaque(scene, front)).size:
            opaque = padded(shows, np.uint8, ring=1)
        if scene.unknown_target is not None:
            known = padded(~scene.unknown_target, np.uint8, ring=1)
        if scene.robust:
            if (found := rim_additions(scene, placement, front, back, shows)) is None:
                raise ConvergenceError(_STALLED)
            additions = found
    weights = padded(soft, np.float64) if soft is not None else NARROW if full > 1 else WIDE
    images = Images(
        front.view(colours), back.view(colours), mode, *shape.size, opaque, known, weights
    )

    threads = max(min(settings.workers, pixels // _PIXELS_WORTH_A_THREAD), 1)
    copy, cycles = None, plan.method != SINES
    if out is None and threads > 1 and target.array.nbytes > _PIXELS_WORTH_A_CALL:
        _, copy = run_together(call, [(shape.hierarchy, cycles), (target.array.copy,)])
    A = shape.hierarchy(cycles)
    size = (3 if plan.method == EXACT else 2) * A.table.item(SIZE)
    vectors = zeros(size + 8, np.float32, threads)
    vectors = vectors[-vectors.ctypes.data % 32 // 4 :][:size]  # Aligned loads are faster.
    lines = np.zeros(threads * LINES * line_length(shape.pitch // 2), weights.dtype)
    maps = np.empty(len(colours) * pixels, back.array.dtype)
    accuracy = accuracy_for(plan.method, plan.tol, full, mode >= BLEND, shape.holes, shape.free)
    arguments = A, images, tuple(additions), accuracy, (vectors, lines, maps)

    def run(first: int, stop: int, solves: bool = True, paints: bool = True) -> None:
        reports, steps = (stop - first) * REPORTS_PER_CHANNEL, (first, stop, solves, paints)
        if not run_as_team(clone_channels, threads, reports, *arguments, steps):
            raise ConvergenceError(_STALLED)

    if not cycles:
        clone_rectangle(A, images, vectors, lines, maps)
    elif pixels < _PIXELS_WORTH_A_CALL and scene.drift is None:
        run(0, len(colours))
    else:
        for channel in colours:
            run(channel, channel + 1, paints=scene.drift is None)
            if scene.drift is not None:
                _add_drift(A, scene.drift, back.inside[..., channel], vectors, threads)
                run(channel, channel + 1, solves=False)

    image = target.like(holding(target.array, out) if copy is None else copy)
    patch, turns = make_patch(image, placement.on_target), shape.turns
    parts = threads if pixels > _PIXELS_WORTH_A_CALL else 1
    cuts = [len(turns) * part // parts & -2 for part in range(parts + 1)]
    canvas = patch.view(colours, write=True)
    calls = [
        (turns[cuts[k] : cuts[k + 1]], shape.pitch, maps, pixels, canvas) for k in range(parts)
    ]
    run_together(paste_runs, calls)
    write_back(patch, image, placement)
    return image.array


def _add_drift(A: Hierarchy, waves: Waves, base: np.ndarray, u: np.ndarray, threads: int) -> None:
    level, (height, width) = plane_of(A.table, 0), base.shape
    rows, cols = np.arange(1, height + 1)[SAMPLE], np.arange(1, width + 1)[SAMPLE]
    cells = row_in_vector(level, rows[:, None]) + ((cols & 1) * level.stride + (cols >> 1))  # type: ignore[arg-type]
    sample = u.take(cells) + base[SAMPLE, SAMPLE] * np.float32(FULL_SHARE)
    profiles = np.zeros((len(waves.excess), 2 * level.pitch), np.float32)
    profiles[:, 1 : width + 1] = drift_of(sample[..., None], waves)[..., 0]
    flat = np.concatenate([profiles[:, ::2], profiles[:, 1::2]]).ravel()
    cuts = [height * part // threads for part in range(threads + 1)]
    run_together(add_waves, [(A, waves.down, flat, u, *cuts[k : k + 2]) for k in range(threads)])
