"""The right side of an equation, which a solver writes onto its own grid."""

import numpy as np

from .._equation.blocks import map_blocks
from .._equation.operands import Operands
from .._equation.pixels import Pixels, view_pixels
from .._equation.values import tie_slack
from .._inputs.box import Box
from .._inputs.scene import Guidance
from .._names import MODES
from .._runtime.lanes import LANES
from .divergence import Differences, add_at_pixels, add_divergence
from .grid import Grid
from .guidance import Field, fill_right_side
from .interface import RightSide

_HARD, _NONE_MISSING = np.zeros(0), np.zeros(0, bool)
_AT_ONCE = 1 << 16


def right_side(
    operands: Operands, channels: range, workers: int, correction: bool = True
) -> RightSide:
    """For the correction, in the solvers' units; or for the picture itself, in its own."""
    scene, weights = operands.scene, operands.placement.selection.weights
    field = Field(
        operands.source.view(channels, scene.grey),
        operands.target.view(channels),
        operands.opaque.reshape(-1),
        _HARD if weights is None else np.pad(weights, 1).reshape(-1),
        _NONE_MISSING if scene.unknown_target is None else scene.unknown_target.reshape(-1),
        operands.placement.on_target.size[1] + 2,
        MODES.index(scene.mode),
        tie_slack(scene, operands.magnitude),
        1 / operands.unit if correction else 1.0,
        correction,
        correction and operands.plain_inside,
        operands.whole_numbers,
    )
    # An image that is its own source matches itself along the rim.
    unchanged = scene.source is scene.target and scene.guidance is not None

    def fill(grid: Grid, b: np.ndarray) -> None:
        if not unchanged:
            fill_right_side(field, grid, b, workers)
        if scene.guidance is not None:
            _add_guidance(operands, scene.guidance, channels, field.scale, grid, b, workers)
        places, values = operands.additions
        for some in (np.s_[k : k + _AT_ONCE] for k in range(0, len(places), _AT_ONCE)):
            lanes = np.zeros((len(places[some]), LANES))
            lanes[:, : len(channels)] = values[some, channels.start : channels.stop] * field.scale
            add_at_pixels(grid, places[some], lanes.reshape(-1), b)

    return fill


def _add_guidance(
    operands: Operands,
    guidance: Guidance,
    channels: range,
    scale: float,
    grid: Grid,
    b: np.ndarray,
    workers: int,
) -> None:
    box, exact = operands.placement.on_target, operands.exact

    def add(block: Box) -> None:
        window = block.grown(1).within(operands.scene.target.box)
        down, across = guidance.differences(window)
        dtype = np.float32 if down.dtype == across.dtype == np.float32 else np.float64

        def view(edges: np.ndarray, height: int, width: int) -> Pixels:
            assert edges.shape[0] >= height and edges.shape[1] >= width
            wanted = range(channels.start, min(channels.start + LANES, edges.shape[2]))
            corner = box.top - window.top, box.left - window.left
            pixels = view_pixels(np.require(edges, dtype, ["C", "A"]), corner, wanted)
            return pixels._replace(bottom=pixels.top + height, right=pixels.left + width)

        height, width = window.size
        edges = view(down, height - 1, width), view(across, height, width - 1)
        rows = block.top - box.top, block.bottom - box.top
        add_divergence(Differences(*edges, scale, exact), grid, b, rows)

    map_blocks(add, box, workers, operands.placement.selection.pixels)
