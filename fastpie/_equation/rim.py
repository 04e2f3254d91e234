"""Kernels for a robust rim: a fit along the rim of each connected part."""

import math

import numpy as np

from .._runtime.compile import allocating_kernel, inline, kernel, outline

# Harmonic polynomials up to degree 2: on a circle, a constant and the two longest waves. A plane
# alone would take uneven light for outliers.
_TERMS = 5
# How many of them each round fits, after the median. The stiffer fits come first, so that the last
# does not bend toward an outlier.
_ROUNDS = (3, 3, 3, 5, 5)
_RIDGE = 0.5  # In samples. It holds the fit of a tiny part to a constant.
SAMPLES = 256  # At most, for the fit of a part.
_CUT_OFF = 3 * 1.4826  # Three robust deviations, in medians.
_LEAST_CUT_OFF = 6 / 255  # Of the range.
# In cut-offs: a gap is kept up to the first, so that texture is left alone, and replaced from the
# second on.
_KEPT, _REPLACED = 0.75, 1.25
FADE = 6  # Pixels, over which an object of the source fades out toward the rim.


@outline
def _select(values: np.ndarray, count: int, rank: int) -> float:
    """The value of this rank among the first `count`, which it reorders. None is NaN."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j], i, j = values[j], values[i], i + 1, j - 1
        low, high = i if j < rank else low, j if rank < i else high
    return values[rank]


@inline
def _median(values: np.ndarray, count: int) -> float:
    return (_select(values, count, (count - 1) >> 1) + _select(values, count, count >> 1)) / 2


@inline
def _terms(x: float, y: float) -> tuple[float, float, float, float, float]:
    return 1.0, x, y, x * x - y * y, 2 * x * y


@inline
def _miss(
    gaps: np.ndarray, edge: int, fit: np.ndarray, x: float, y: float, out: np.ndarray, row: int
) -> float:
    """Write how far the fit is from an edge's gaps to a row, and return the root mean square."""
    _, _, _, saddle, twist = _terms(x, y)
    squares = 0.0
    for c in range(fit.shape[1]):
        level = fit[0, c] + x * fit[1, c] + y * fit[2, c] + saddle * fit[3, c] + twist * fit[4, c]
        out[row, c] = level - gaps[edge, c]
        squares += out[row, c] * out[row, c]
    return math.sqrt(squares / fit.shape[1])


@outline
def _step(system: np.ndarray, terms: int, fit: np.ndarray) -> None:
    """Solve the normal equations, right sides beside the matrix, and subtract from `fit`."""
    for k in range(terms):
        for row in range(terms):
            factor = 0.0 if row == k else system[row, k] / system[k, k]
            for column in range(k, system.shape[1]):
                system[row, column] -= factor * system[k, column]
    for k in range(terms):
        for c in range(fit.shape[1]):
            fit[k, c] -= system[k, _TERMS + c] / system[k, k]


@outline
def _weigh(sizes: np.ndarray, count: int, least: float, weights: np.ndarray) -> float:
    """Write Tukey's weights for the first `count` misses, and return the cut-off."""
    for k in range(count):
        weights[k] = sizes[k]
    cut_off = max(_CUT_OFF * _median(sizes, count), least)
    for k in range(count):
        weights[k] = (1 - min(weights[k] / cut_off, 1.0) ** 2) ** 2
    return cut_off


@outline
def _measure(
    values: np.ndarray,
    chosen: np.ndarray,
    places: np.ndarray,
    fit: np.ndarray,
    misses: np.ndarray,
    sizes: np.ndarray,
) -> None:
    for k in range(len(chosen)):
        edge = chosen[k]
        sizes[k] = _miss(values, edge, fit, places[edge, 0], places[edge, 1], misses, k)


@outline
def _refit(
    chosen: np.ndarray,
    places: np.ndarray,
    weights: np.ndarray,
    misses: np.ndarray,
    terms: int,
    system: np.ndarray,
    fit: np.ndarray,
) -> None:
    """Move the first `terms` of `fit` to the weighted least squares of its `misses`."""
    channels = fit.shape[1]
    for term in range(terms):
        ridge = _RIDGE if term else 1e-9
        for column in range(_TERMS + channels):
            pull = ridge * fit[term, column - _TERMS] if term and column >= _TERMS else 0.0
            system[term, column] = ridge if column == term else pull
    for k in range(len(chosen)):
        values = _terms(places[chosen[k], 0], places[chosen[k], 1])
        for term in range(terms):
            weighted = weights[k] * values[term]
            for other in range(_TERMS):
                system[term, other] += weighted * values[other]
            for c in range(channels):
                system[term, _TERMS + c] += weighted * misses[k, c]
    _step(system, terms, fit)


@allocating_kernel
def judge_rim(
    bounds: np.ndarray,
    picks: np.ndarray,
    places: np.ndarray,
    gaps: np.ndarray,
    source: np.ndarray,
    ranges: np.ndarray,
    changes: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Write the `changes` that bring each gap (target less source) to its part's smooth fit.

    `shares` is (2, edges) and starts at 0. It gets how much of an outlier's change is to be made
    on account of the target, and of the source.

    For each part, `bounds` has where its edges and its `picks` among them begin; the picks are
    fitted by least squares with Tukey's weights. `places` are from -1 to 1 within a part. Every
    step is continuous in the gaps, and the number of rounds is fixed.
    """
    channels = gaps.shape[1]
    fit, source_fit = np.empty((_TERMS, channels)), np.empty((_TERMS, channels))
    system, misses = np.empty((_TERMS, _TERMS + channels)), np.empty((SAMPLES, channels))
    sizes, weights = np.empty(SAMPLES), np.empty(SAMPLES)
    for part in range(len(ranges)):
        chosen = picks[bounds[part, 1] : bounds[part + 1, 1]]
        count, least = len(chosen), _LEAST_CUT_OFF * ranges[part]
        for c in range(channels):
            for k in range(count):
                sizes[k] = gaps[chosen[k], c]
            for term in range(_TERMS):
                fit[term, c] = 0.0 if term else _median(sizes, count)
                source_fit[term, c] = 0.0 if term else source[chosen[0], c]
        for terms in _ROUNDS:
            _measure(gaps, chosen, places, fit, misses, sizes)
            _weigh(sizes, count, least, weights)
            _refit(chosen, places, weights, misses, terms, system, fit)
        _measure(gaps, chosen, places, fit, misses, sizes)
        cut_off = _weigh(sizes, count, least, weights)
        # The source's own fit, with the same weights, tells which image makes a gap an outlier.
        _measure(source, chosen, places, source_fit, misses, sizes)
        _refit(chosen, places, weights, misses, len(fit), system, source_fit)
        for edge in range(bounds[part, 0], bounds[part + 1, 0]):
            x, y = places[edge, 0], places[edge, 1]
            size = _miss(gaps, edge, fit, x, y, changes, edge) / cut_off
            if size > _KEPT:
                share = min((size - _KEPT) / (_REPLACED - _KEPT), 1.0)
                by_source = _miss(source, edge, source_fit, x, y, misses, 0) ** 2
                by_target = 0.0
                for c in range(channels):
                    by_target += (changes[edge, c] + misses[0, c]) ** 2 / channels
                shares[0, edge] = share * by_target / (by_source + by_target)
                shares[1, edge] = share * by_source / (by_source + by_target)


@kernel
def place_flows(
    ring: np.ndarray,
    inner: np.ndarray,
    outer: np.ndarray,
    changes: np.ndarray,
    shares: np.ndarray,
    gains: np.ndarray,
    places: np.ndarray,
    values: np.ndarray,
) -> int:
    """List what the changes add to the right side, at most two entries a share, and count them.

    The target's share flows across the edge itself, which leaves a step. The source's flows on
    for up to `FADE` pixels, and at most to the middle of the selection, which leaves a ramp.
    `gains` has the flow that makes a change of 1, by depth. `ring` maps the selection in its box
    and one pixel around it.
    """
    count = 0
    for edge in range(len(inner)):
        for side in range(2):
            if shares[side, edge] == 0:
                continue
            row, col = outer[edge, 0], outer[edge, 1]
            down, right, run = inner[edge, 0] - row, inner[edge, 1] - col, 1
            while run < side * 2 * FADE:
                if not ring[row + down * (run + 1) + 1, col + right * (run + 1) + 1]:
                    break
                run += 1
            depth = (run + 1) // 2
            flow = shares[side, edge] * gains[depth - 1]
            for end in range(2 if ring[row + 1, col + 1] else 1):
                along = 0 if end else depth
                places[count, 0], places[count, 1] = row + down * along, col + right * along
                for c in range(changes.shape[1]):
                    values[count, c] = changes[edge, c] * (-flow if end else flow)
                count += 1
    return count
