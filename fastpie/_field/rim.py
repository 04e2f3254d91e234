"""Kernels for a robust rim: the mask's connected parts, and a fit along each part's rim."""

import math

import numpy as np

from .._runtime.compile import allocating_kernel, inline, kernel, outline

# Harmonic polynomials up to degree 2: on a circle, a constant and the two longest waves. A plane
# alone would take uneven light for outliers.
_TERMS = 5
# How many of them each round fits, after the median. The stiffer fits come first, so that the last
# does not bend toward an outlier. The 0 only renews the cut-off.
_ROUNDS = (3, 3, 3, 5, 5, 0)
_RIDGE = 0.5  # In samples. It holds the fit of a tiny part to a constant.
SAMPLES = 256  # At most, for the fit of a part.
_CUT_OFF = 3 * 1.4826  # Three robust deviations, in medians.
_LEAST_CUT_OFF = 6 / 255  # Of the range.


@inline
def _root(parents: np.ndarray, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@kernel
def join_runs(starts: np.ndarray, stops: np.ndarray, pitch: int, parts: np.ndarray) -> None:
    """`parts` numbers the runs of a flat map. Give each the first number in its connected part."""
    above = 0
    for run in range(len(starts)):
        while stops[above] + pitch <= starts[run]:
            above += 1
        other = above
        while starts[other] + pitch < stops[run]:
            one, another = _root(parts, run), _root(parts, other)
            parts[one if one > another else another] = another if one > another else one
            other += 1
    for run in range(len(starts)):
        parts[run] = parts[parts[run]]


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
    gaps: np.ndarray, edge: int, fit: np.ndarray, x: float, y: float, out: np.ndarray
) -> float:
    """Write how far the fit is from an edge's gaps, and return the root mean square."""
    _, _, _, saddle, twist = _terms(x, y)
    squares = 0.0
    for c in range(len(out)):
        level = fit[0, c] + x * fit[1, c] + y * fit[2, c] + saddle * fit[3, c] + twist * fit[4, c]
        out[c] = level - gaps[edge, c]
        squares += out[c] * out[c]
    return math.sqrt(squares / len(out))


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


@allocating_kernel
def judge_rim(
    bounds: np.ndarray,
    picks: np.ndarray,
    places: np.ndarray,
    gaps: np.ndarray,
    ranges: np.ndarray,
    changes: np.ndarray,
) -> None:
    """Write what brings each outlying gap (target less source) back to its part's smooth fit.

    For each part, `bounds` has where its edges and its `picks` among them begin; the picks are
    fitted by least squares with Tukey's weights. `places` are from -1 to 1 within a part. Every
    step is continuous in the gaps, and the number of rounds is fixed.
    """
    channels = gaps.shape[1]
    fit, system = np.empty((_TERMS, channels)), np.empty((_TERMS, _TERMS + channels))
    sizes, miss = np.empty(SAMPLES), np.empty(channels)
    for part in range(len(ranges)):
        chosen = picks[bounds[part, 1] : bounds[part + 1, 1]]
        for c in range(channels):
            for k in range(len(chosen)):
                sizes[k] = gaps[chosen[k], c]
            for term in range(_TERMS):
                fit[term, c] = 0.0 if term else _median(sizes, len(chosen))
        cut_off = 0.0
        for terms in _ROUNDS:
            for k in range(len(chosen)):
                edge = chosen[k]
                sizes[k] = _miss(gaps, edge, fit, places[edge, 0], places[edge, 1], miss)
            cut_off = max(_CUT_OFF * _median(sizes, len(chosen)), _LEAST_CUT_OFF * ranges[part])
            for term in range(terms):
                ridge = _RIDGE if term else 1e-9
                for column in range(_TERMS + channels):
                    pull = ridge * fit[term, column - _TERMS] if term and column >= _TERMS else 0.0
                    system[term, column] = ridge if column == term else pull
            for edge in chosen[: len(chosen) if terms else 0]:
                x, y = places[edge, 0], places[edge, 1]
                share = min(_miss(gaps, edge, fit, x, y, miss) / cut_off, 1.0)
                weight, values = (1 - share * share) ** 2, _terms(x, y)
                for term in range(terms):
                    for other in range(_TERMS):
                        system[term, other] += weight * values[term] * values[other]
                    for c in range(channels):
                        system[term, _TERMS + c] += weight * values[term] * miss[c]
            _step(system, terms, fit)
        for edge in range(bounds[part, 0], bounds[part + 1, 0]):
            size = _miss(gaps, edge, fit, places[edge, 0], places[edge, 1], miss)
            share = min(max(2 * size / cut_off - 1, 0.0), 1.0)
            for c in range(channels):
                changes[edge, c] = share * miss[c]
