"""A robust rim: where target less source is far from the rest, a smooth fit takes its place.

That is a flow across the rim's edges, so only the right side near them changes. A soft mask's
rim is every edge along which the weight drops, and each counts by that drop.
"""

import math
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


class _Rim(NamedTuple):
    """Its edges, part by part."""

    ring: np.ndarray  # The selection, in its box and one pixel around it.
    inner: np.ndarray  # (n, 2) in the box: the end with the greater weight.
    outer: np.ndarray
    drops: np.ndarray
    bounds: np.ndarray  # These three are as for `judge_rim`.
    picks: np.ndarray
    places: np.ndarray


def _find_rim(
    placement: Placement, free: FreeEdges, opaque: np.ndarray, unknown: np.ndarray | None = None
) -> _Rim | None:
    _, selected, weights = placement.selection
    height, pitch = selected.shape[0] + 2, selected.shape[1] + 2
    ring = np.zeros((height, pitch), bool)
    ring[1:-1, 1:-1] = selected
    (turns,) = (ring.ravel()[1:] != ring.ravel()[:-1]).nonzero()
    starts, parts = turns[::2] + 1, np.empty(len(turns) // 2, np.intp)
    join_runs(turns, pitch, parts)

    level = ring.ravel() if weights is None else np.pad(weights, 1).ravel()
    (across,) = (turns,) if weights is None else (level[1:] != level[:-1]).nonzero()
    (down,) = (level[pitch:] != level[:-pitch]).nonzero()
    first, second = np.concatenate([across, down]), np.concatenate([across + 1, down + pitch])
    falls = level[first] > level[second]
    inner, outer = np.where(falls, first, second), np.where(falls, second, first)
    if any(free) or opaque.size:
        rows, cols = np.divmod(outer, pitch)
        beyond = (rows == 0, rows == height - 1, cols == 0, cols == pitch - 1)
        counts = ~np.any([side & is_free for side, is_free in zip(beyond, free, strict=True)], 0)
        counts &= opaque.ravel()[inner] if opaque.size else True
        inner, outer = inner[counts], outer[counts]
    if unknown is not None:  # The target has no value there to judge.
        counts = ~unknown.ravel()[outer]
        inner, outer = inner[counts], outer[counts]
    if not len(inner):
        return None
    part = parts[starts.searchsorted(inner, "right") - 1]
    order = part.argsort(kind="stable")
    inner, outer, part = inner[order], outer[order], part[order]
    drops = np.subtract(level[inner], level[outer], dtype=np.float64)
    inner, outer = (np.stack(np.divmod(each, pitch), axis=1) - 1 for each in (inner, outer))
    ends = np.concatenate([[0], (part[1:] != part[:-1]).nonzero()[0] + 1, [len(part)]])
    return _Rim(ring, inner, outer, drops, *_sample(drops, ends), _centred(outer, ends))


def _sample(drops: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pick edges at even steps of each part's total drop."""
    counts = np.minimum(ends[1:] - ends[:-1], SAMPLES)
    firsts = np.concatenate([[0], counts.cumsum()])
    part = np.arange(len(counts)).repeat(counts)
    share = (np.arange(firsts[-1]) - firsts[part] + 0.5) / counts[part]
    before = np.concatenate([[0], drops.cumsum()])
    low, high = ends[part], ends[part + 1]
    picks = before.searchsorted(before[low] + share * (before[high] - before[low]), "right") - 1
    return np.stack([ends, firsts], axis=1), picks.clip(low, high - 1)


def _centred(places: np.ndarray, ends: np.ndarray) -> np.ndarray:
    low, high = np.minimum.reduceat(places, ends[:-1]), np.maximum.reduceat(places, ends[:-1])
    counts, size = ends[1:] - ends[:-1], np.maximum((high - low).max(axis=1, keepdims=True), 1)
    return np.asarray((2 * places - (low + high).repeat(counts, 0)) / size.repeat(counts, 0))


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
    beyond = rim.outer
    if opaque.size:  # The source has no difference across such an edge.
        beyond = np.where(opaque[beyond[:, 0] + 1, beyond[:, 1] + 1, None], beyond, rim.inner)
    own = _values(source, beyond)
    if scene.grey and source.colours == 3:
        own = luma(own)[:, None]
    behind, starts = _values(target, rim.outer), rim.bounds[:-1, 0]
    if not (np.isfinite(own).all() and np.isfinite(behind).all()):
        return None
    unit, ranges = 255.0, np.ones(len(starts))
    if scene.target.array.dtype != np.uint8:
        ranges = np.maximum.reduceat(np.maximum(own, behind), starts).max(axis=1)
        ranges -= np.minimum.reduceat(np.minimum(own, behind), starts).min(axis=1)
        unit = max(ranges.max(), 1e-300)  # Scaled, the squares neither overflow nor vanish.
        ranges = np.maximum(ranges / unit, 1e-100)
    changes, shares = np.empty(behind.shape), np.zeros((2, len(behind)))
    gaps, own = (behind - own) / unit, np.divide(own, unit, out=np.empty(behind.shape))
    judge_rim(rim.bounds, rim.picks, rim.places, gaps, own, ranges, changes, shares)
    for share, smear in zip(shares, _SMEARS[scene.mode], strict=True):
        share *= rim.drops * (smear * unit)
    most = 2 * np.count_nonzero(shares)
    places, values = np.empty((most, 2), np.int64), np.empty((most, behind.shape[1]))
    gains = _gains(scene.shift)
    count = place_flows(rim.ring, rim.inner, rim.outer, changes, shares, gains, places, values)
    return Additions(places[:count], values[:count])


def _gains(shift: float) -> np.ndarray:
    """For each depth from 1, what to add there to move a straight rim's value by 1.

    That is 1 / depth, and less with a `falloff`, under which less of the rim's value gets there.
    """
    decay = max(2 * math.asinh(math.sqrt(shift) / 2), 1e-9)
    return np.array([math.sinh(decay) / math.sinh(decay * (k + 1)) for k in range(FADE)])
