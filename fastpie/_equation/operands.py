"""The pixels that an equation reads: checked, in one unit, and with their range."""

import math
from typing import NamedTuple

import numpy as np

from .._inputs.dtypes import white
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .patch import Patch, flat_patch, make_patch
from .robust import NO_ADDITIONS, Additions, rim_additions
from .values import fill_unused, find_usage, in_target_units, value_range

ALL_OPAQUE = np.zeros((0, 0), bool)


class Operands(NamedTuple):
    scene: Scene
    placement: Placement
    source: Patch  # In the target's units.
    target: Patch
    opaque: np.ndarray  # On the box and its ring; empty if all of the source is.
    plain_inside: bool  # No selected pixel is transparent, soft, or read where it is unknown.
    whole_numbers: bool  # Both images hold them, also after rescaling and luma.
    magnitude: float  # Of the values that are used.
    range: float  # `tol` is a share of this.
    unit: float  # What 1 is to the solvers.
    additions: Additions = NO_ADDITIONS

    @property
    def exact(self) -> bool:
        """Whether float32 holds the whole right side exactly, the guidance's part included."""
        guidance = self.scene.guidance
        return self.whole_numbers and (guidance is None or guidance.whole_numbers)


def find_opaque(scene: Scene, source: Patch) -> np.ndarray:
    """Where the source shows: it is neither transparent nor unknown."""
    if not scene.see_through and scene.unknown_source is None:
        return ALL_OPAQUE
    opaque = source.onto_ring(source.array[..., -1] if scene.see_through else None)
    if scene.unknown_source is not None:
        return opaque & ~scene.unknown_source
    return ALL_OPAQUE if (source.with_ring[..., -1] > 0).all() else opaque


def read_operands(scene: Scene, placement: Placement, floating: bool, workers: int) -> Operands:
    """Check every value that kernels will read. A `floating` domain has no Dirichlet pixel."""
    target = make_patch(scene.target, placement.on_target)
    if scene.source is None:
        source = flat_patch(target, 0)
    else:
        source = make_patch(scene.source, placement.on_source)
    opaque = find_opaque(scene, source)
    holes = bool(opaque.size and (placement.selection.pixels & ~opaque[1:-1, 1:-1]).any())
    if scene.unknown_target is not None and scene.mode != "normal":
        holes = holes or bool((placement.selection.pixels & scene.unknown_target[1:-1, 1:-1]).any())

    source_dtype, target_dtype = source.array.dtype, target.array.dtype
    rescaled = source_dtype != target_dtype or scene.gains is not None
    if rescaled:
        source = in_target_units(source, target, scene, placement)
    integers = source_dtype.kind == target_dtype.kind == "u" and scene.gains is None
    soft = placement.selection.weights is not None
    whole_numbers = integers and not (rescaled or soft or (scene.grey and source.colours > 1))
    full = float(white(target_dtype))
    unit = full + 1  # A power of two, which keeps whole numbers exact.
    operands = Operands(
        scene,
        placement,
        source,
        target,
        opaque,
        not (holes or soft),
        whole_numbers,
        full,
        full,
        unit,
    )
    if not integers:
        operands = _measured(operands, floating, workers)
    if scene.robust and (additions := rim_additions(scene, placement, source, target, opaque)):
        return operands._replace(additions=additions)
    return operands


def _measured(operands: Operands, floating: bool, workers: int) -> Operands:
    """With the range of the floats that are used, which must be finite."""
    scene, placement, source, target, opaque = operands[:5]
    selected = placement.selection.pixels
    visible = opaque if opaque.size else source.onto_ring()
    used = find_usage(scene, placement.selection, visible, target.onto_ring(), floating)
    low, high, spread = math.inf, -math.inf, operands.range
    if scene.source is not None:
        low, high = value_range(
            scene.source.name, source, used.source, placement.on_source, scene.grey, workers
        )
    if target.array.dtype.kind == "f":
        below, above = value_range(
            scene.target.name, target, used.target, placement.on_target, False, workers
        )
        low, high = min(low, below), max(high, above)
        spread = unit = max(high - low, scene.guidance.steepest if scene.guidance else 0, 1e-300)
    else:
        low, high = min(low, 0), max(high, spread)
        unit = 2.0 ** math.ceil(math.log2(high - low))
    if scene.source is None:
        source = flat_patch(target, low)
    elif (unused := selected & ~used.source[1:-1, 1:-1]).any():
        source = fill_unused(source, unused, low)
    return operands._replace(source=source, magnitude=max(-low, high), range=spread, unit=unit)
