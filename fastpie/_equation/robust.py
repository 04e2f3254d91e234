"""A robust rim: where target less source is far from the rest, a smooth fit takes its place.

That is a flow across the rim's edges, so only the right side near them changes. A soft mask's
rim is every edge along which the weight drops, and each counts by that drop.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._inputs.placement import FreeEdges, Placement, free_edges
from .._inputs.scene import Scene
from .parts import join_runs
from .patch import Patch
from .rim import FADE, SAMPLES, judge_rim, place_flows
from .values import luma


class Additions(NamedTuple):
    """To the right side, in the target's units. A pixel may be listed more than once."""

    places: np.ndarray  # (n, 2): selected pixels of the box.
    values: np.ndarray  # (n, channels)


NO_ADDITIONS = Additions(np.zeros((0, 2), np.int64), np.zeros((0, 0)))
# How much of the target's objects and of the source's would smear. Mixed mode keeps the target's
# as they are.
_SMEARS = {"normal": (1, 1), "average": (0.5, 0.5), "mixed": (0, 1)}


_EDGES_AT_ONCE = 1 << 16  # Each takes 300 bytes while it is judged.


class _Rim(NamedTuple):
    """Its edges, part by part. Places are flat, in the box and one pixel around it."""

    ring: np.ndarray  # The selection.
    inner: np.ndarray  # The end with the greater weight.
    outer: np.ndarray
    bounds: np.ndarray  # These two are as for `judge_rim`.
    picks: np.ndarray
    frames: np.ndarray  # (parts, 3): twice the centre's row and column, and the longer side.


def _edges(level: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    index: type[np.signedinteger] = np.int32 if level.size < 1 << 31 else np.int64
    first = np.flatnonzero(level[step:] != level[:-step]).astype(index)
    rises = (level[first] < level[step:][first]) * index(step)
    return first + rises, first + step - rises


def _find_rim(
    placement: Placement, free: FreeEdges, opaque: np.ndarray, unknown: np.ndarray | None = None
) -> _Rim | None:
    _, selected, weights = placement.selection
    height, pitch = selected.shape[0] + 2, selected.shape[1] + 2
    ring = np.zeros((height, pitch), bool)
    ring[1:-1, 1:-1] = selected
    level = ring.ravel() if weights is None else np.pad(weights, 1).ravel()
    inner, outer = map(np.concatenate, zip(_edges(level, 1), _edges(level, pitch), strict=True))
    if any(free) or opaque.size or unknown is not None:
        # Beyond a free edge and at an unknown pixel, the target has no value to judge.
        absent = np.zeros_like(ring) if unknown is None else unknown.copy()
        sides = absent[0], absent[-1], absent[:, 0], absent[:, -1]
        for is_free, side in zip(free, sides, strict=True):
            side |= is_free
        counts = ~absent.ravel()[outer] & (opaque.ravel()[inner] if opaque.size else True)
        inner, outer = inner[counts], outer[counts]
    if not len(inner):
        return None
    (turns,) = (ring.ravel()[1:] != ring.ravel()[:-1]).nonzero()
    join_runs(turns, pitch, parts := np.empty(len(turns) // 2, np.intp))
    ends = np.array([0, len(inner)])
    if parts.any():
        part = parts.astype(inner.dtype)[turns[::2].searchsorted(inner) - 1]
        order = part.argsort(kind="stable")
        inner, outer, part = inner[order], outer[order], part[order]
        ends = np.concatenate([[0], (part[1:] != part[:-1]).nonzero()[0] + 1, [len(part)]])
    frames = np.ones((len(ends) - 1, 3))
    for axis, places in enumerate(np.divmod(outer, pitch)):
        low, high = np.minimum.reduceat(places, ends[:-1]), np.maximum.reduceat(places, ends[:-1])
        frames[:, axis], frames[:, 2] = low + high, np.maximum(frames[:, 2], high - low)
    before = np.zeros(len(inner) + 1)
    for some in (np.s_[k : k + _EDGES_AT_ONCE] for k in range(0, len(inner), _EDGES_AT_ONCE)):
        before[1:][some] = 1.0 * level[inner[some]] - level[outer[some]]
    return _Rim(ring, inner, outer, *_sample(before.cumsum(out=before), ends), frames)


def _sample(before: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pick edges at even steps of each part's total drop. `before` sums the earlier drops."""
    counts = np.minimum(ends[1:] - ends[:-1], SAMPLES)
    firsts = np.concatenate([[0], counts.cumsum()])
    part = np.arange(len(counts)).repeat(counts)
    share = (np.arange(firsts[-1]) - firsts[part] + 0.5) / counts[part]
    low, high = ends[part], ends[part + 1]
    picks = before.searchsorted(before[low] + share * (before[high] - before[low]), "right") - 1
    return np.stack([ends, firsts], axis=1), picks.clip(low, high - 1)


def _values(patch: Patch, places: np.ndarray) -> np.ndarray:
    """Beyond the image's edge, those of the pixel inside it."""
    height, width, channels = patch.array.shape
    rows = np.minimum(np.maximum(places[:, 0] + patch.box.top, 0), height - 1)
    cols = np.minimum(np.maximum(places[:, 1] + patch.box.left, 0), width - 1)
    values = patch.array.reshape(-1, channels).take(rows * width + cols, axis=0)
    return values[:, : patch.colours].astype(np.float64)


def rim_additions(
    scene: Scene, placement: Placement, source: Patch, target: Patch, opaque: np.ndarray
) -> Additions | None:
    """`opaque` maps the box and its ring, or is empty. None if a value is not finite."""
    free, prepared = free_edges(scene.target, placement.on_target), placement.prepared
    if prepared is None or opaque.size or scene.unknown_target is not None:
        rim = _find_rim(placement, free, opaque, scene.unknown_target)
    else:
        key = "rim", placement.selection.box, free
        rim = prepared.get(key, lambda: _find_rim(placement, free, opaque))
    if rim is None:
        return NO_ADDITIONS
    pitch, weights, total = rim.ring.shape[1], placement.selection.weights, len(rim.inner)
    level = None if weights is None else np.pad(weights, 1).ravel()

    def read(edges: np.ndarray) -> tuple[np.ndarray, ...]:
        """The edges' two ends in the box, and the source's and target's values beyond them."""
        ends = rim.inner[edges].astype(np.intp), rim.outer[edges].astype(np.intp)
        inner, outer = (np.stack(np.divmod(each, pitch), axis=1) - 1 for each in ends)
        # Where it does not show, the source has no difference across the edge.
        beyond = np.where(opaque.ravel()[ends[1], None], outer, inner) if opaque.size else outer
        own = _values(source, beyond)
        own = luma(own)[:, None] if scene.grey and source.colours == 3 else own
        return inner, outer, own, _values(target, outer)

    def batches() -> Iterator[tuple[np.ndarray, slice]]:
        """Edges in a row, and the parts that they belong to."""
        for first in range(0, total, _EDGES_AT_ONCE):
            edges = np.arange(first, min(first + _EDGES_AT_ONCE, total))
            low, high = rim.bounds[:, 0].searchsorted(edges[[0, -1]], "right")
            yield edges, np.s_[low - 1 : high]

    unit, ranges = 255.0, np.ones(len(rim.frames))
    if not source.array.dtype == target.array.dtype == np.uint8:
        lows, highs = np.full((2, len(ranges)), [[np.inf], [-np.inf]])
        for edges, parts in batches():
            values, starts = np.hstack(read(edges)[2:]), (rim.bounds[parts, 0] - edges[0]).clip(0)
            if not np.isfinite(values).all():
                return None
            lows[parts] = np.minimum(lows[parts], np.minimum.reduceat(values, starts).min(axis=1))
            highs[parts] = np.maximum(highs[parts], np.maximum.reduceat(values, starts).max(axis=1))
        if scene.target.array.dtype != np.uint8:
            unit = max((highs - lows).max(), 1e-300)  # The squares neither overflow nor vanish.
            ranges = np.maximum((highs - lows) / unit, 1e-100)

    def judge(edges: np.ndarray, parts: slice) -> Additions:
        # The parts' picks may lie in other batches, so they are read again after the edges.
        bounds = rim.bounds[parts.start : parts.stop + 1]
        picks, count = rim.picks[bounds[0, 1] : bounds[-1, 1]], len(edges)
        bounds = (bounds - [edges[0], bounds[0, 1]]).clip(0, [count, len(picks)])
        edges, picks = np.concatenate([edges, picks]), np.arange(count, count + len(picks))
        inner, outer, own, behind = read(edges)
        frames = np.tile(rim.frames[parts], (2, 1)).repeat(np.diff(bounds, axis=0).T.ravel(), 0)
        centred = (2 * (outer + 1) - frames[:, :2]) / frames[:, 2:]
        changes, shares = np.empty(behind.shape), np.zeros((2, len(behind)))
        gaps, own = (behind - own) / unit, np.divide(own, unit, out=np.empty(behind.shape))
        judge_rim(bounds, picks, centred, gaps, own, ranges[parts], changes, shares)
        drops = 1 if level is None else level[rim.inner[edges]] - level[rim.outer[edges]]
        for share, smear in zip(shares, _SMEARS[scene.mode], strict=True):
            share *= drops * (smear * unit)
        most, gains = 2 * np.count_nonzero(shares), _gains(scene.shift)
        places, values = np.empty((most, 2), np.int64), np.empty((most, behind.shape[1]))
        count = place_flows(rim.ring, inner, outer, changes, shares, gains, places, values)
        return Additions(places[:count], values[:count])

    found = (judge(*batch) for batch in batches())
    if total < max(rim.ring.size // 8, _EDGES_AT_ONCE):
        return Additions(*map(np.concatenate, zip(*found, strict=True)))
    sums = np.zeros((rim.ring.size, target.colours))  # Many edges share each pixel.
    for places, values in found:
        for channel, column in zip(sums.T, values.T, strict=True):
            np.add.at(channel, places @ [pitch, 1], column)
    listed = np.flatnonzero(sums.any(axis=1))
    for some in np.array_split(np.arange(len(listed)), 16):  # In place, to spare a second copy.
        sums[some] = sums[listed[some]]
    places = np.empty((len(listed), 2), np.int64)
    np.divmod(listed, pitch, out=(places[:, 0], places[:, 1]))
    return Additions(places, sums[: len(listed)])


def _gains(shift: float) -> np.ndarray:
    """For each depth from 1, what to add there to move a straight rim's value by 1.

    That is 1 / depth, and less with a `falloff`, under which less of the rim's value gets there.
    """
    decay = max(2 * math.asinh(math.sqrt(shift) / 2), 1e-9)
    return np.array([math.sinh(decay) / math.sinh(decay * (k + 1)) for k in range(FADE)])
