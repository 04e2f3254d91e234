"""Integration of any field of differences, by weighted least squares."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.grids import to_dtype
from ._inputs.options import check_tol, check_workers
from ._inputs.terms import Terms, read_terms
from ._solvers.weighted.edges import add_at_ends, add_at_starts, add_flow, ends
from ._solvers.weighted.lattice import Operator
from ._solvers.weighted.solver import WeightedSolver

# A result whose range is below this share of its values is constant but for rounding.
_CONSTANT = 1e-14


def integrate(
    differences: Sequence[ArrayLike],
    *,
    weights: Sequence[ArrayLike] | None = None,
    data: ArrayLike | None = None,
    data_weight: ArrayLike = 1.0,
    wrap: Sequence[int] = (),
    tol: float | None = None,
    workers: int | None = None,
) -> np.ndarray:
    """Find the array whose differences are nearest to the given ones.

    The result f minimises ``sum(w * (np.diff(f, axis=axis) - v)**2)`` over the axes, plus
    ``sum(data_weight * (f - data)**2)``.

    Parameters
    ----------
    differences : two or three array_like
        One array v for each axis, shaped like ``np.diff`` of the result along it. One more
        trailing axis holds channels. NaN, or a masked entry, drops its term for all channels.
    weights : two or three array_like, optional
        For each axis, a number or an array shaped like its differences, without the channels.
        They are finite and not negative; 1 by default.
    data : array_like, optional
        Values that the result should be near: a number, or an array of its shape. NaN drops a term.
    data_weight : array_like
        A number, or one for each pixel; not negative. Infinity fixes a pixel at `data`.
    wrap : tuple of int
        The axes that close into a ring. Along these the differences are as long as the result,
        and the last is the first pixel less the last.
    tol : float, optional
        The largest error of any pixel, as a share of the result's range. By default 1e-4 for
        float32 and 1e-8 for float64.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.

    Returns
    -------
    ndarray
        float32 if all the differences are, else float64. A connected part with no data term has
        mean 0. A pixel that is in no term is NaN.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument, or `ConvergenceError` if `tol` cannot be
        met.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> down, right = [[10, 10, np.nan]], [[1, 2], [1, 2]]
    >>> corner = [[5, np.nan, np.nan], [np.nan] * 3]
    >>> fastpie.integrate((down, right), data=corner, data_weight=np.inf).round(3)
    array([[ 5.,  6.,  8.],
           [15., 16., 18.]])
    """
    terms = read_terms(differences, weights, data, data_weight, wrap)
    tol, workers = check_tol(tol, terms.dtype), check_workers(workers)
    problem = _Problem(terms, workers)
    result = np.empty((*terms.shape, *(terms.channels or [1])), terms.dtype)
    for channel in range(result.shape[-1]):
        result[..., channel] = to_dtype(problem.solve(channel, tol, workers), terms.dtype)
    return result if terms.channels else result[..., 0]


class _Problem:
    """The normal equations. Fixed pixels are no unknowns: their edges become sinks."""

    def __init__(self, terms: Terms, workers: int) -> None:
        self._terms, weights, sink = terms, [term.weights for term in terms.differences], None
        self._used = np.zeros(terms.shape, bool)
        for axis, each in enumerate(weights):
            present = each.astype(bool, copy=False)
            add_at_starts(self._used, present, axis)
            add_at_ends(self._used, present, axis)
        if terms.data is not None:
            self._used |= terms.data.weights > 0
            self._fixed = np.isinf(terms.data.weights)
            self._data_weights = np.where(self._fixed, 0, terms.data.weights)
            sink = self._data_weights.copy()
            for axis, each in enumerate(weights):
                start, end = ends(self._fixed, axis, terms.wrap)
                add_at_starts(sink, each * end, axis)
                add_at_ends(sink, each * start, axis)
                weights[axis] = each * ~(start | end)
            sink[self._fixed] = 0
        self._solver = WeightedSolver(Operator(terms.shape, weights, sink, terms.wrap), workers)

    def _start(self, channel: int) -> np.ndarray | None:
        """A first guess at the data's level, so that a large offset costs no precision."""
        if (data := self._terms.data) is None or not data.weights.any():
            return None
        values = data.values[..., channel]
        given = values[data.weights > 0]
        start = np.where(self._solver.floating(), 0, given.min() / 2 + given.max() / 2)
        return np.where(self._fixed, values, start)

    def _flows(self, channel: int, guess: list[np.ndarray]) -> Iterator[np.ndarray]:
        """For each axis, the weighted misfit of the sum of `guess`."""
        for axis, (values, weights) in enumerate(self._terms.differences):
            misfit = values[..., channel]
            for each in guess:
                start, end = ends(each, axis, self._terms.wrap)
                misfit = misfit - (end - start)
            yield misfit if weights.dtype == bool and not guess else weights * misfit

    def solve(self, channel: int, tol: float, workers: int) -> np.ndarray:
        data, start = self._terms.data, self._start(channel)

        def residual(x: np.ndarray | None, out: np.ndarray) -> None:
            flows = self._flows(channel, [each for each in (start, x) if each is not None])
            if data is not None and start is not None:
                misfit = data.values[..., channel] - start - (0 if x is None else x)
                out += self._data_weights * misfit
            if x is None:
                for axis, flow in enumerate(flows):
                    add_flow(out, flow, axis)
            else:
                _add_flows_exactly(out, flows)
            if start is not None:
                out[self._fixed] = 0

        def allowed(x: np.ndarray) -> float:
            # With no data, the unused pixels are 0, which is within the range.
            f = x if start is None else (start + x)[self._used]
            low, high = float(f.min()), float(f.max())
            rounding = _CONSTANT * max(-low, high)
            return tol * (high - low) if high - low > rounding else rounding

        f = self._solver.refine(residual, allowed, workers, share=0.8 * tol)
        if start is not None:
            f += start
        np.copyto(f, np.nan, where=~self._used)
        return f


def _add_flows_exactly(total: np.ndarray, flows: Iterator[np.ndarray]) -> None:
    """By Knuth's two-sum: a weak edge's flow would be lost among strong ones that cancel."""
    lost = np.zeros_like(total)
    for axis, flow in enumerate(flows):
        for add, sign in (add_at_starts, -1), (add_at_ends, 1):
            term = np.zeros_like(total)
            add(term, sign * flow, axis)
            rounded = total + term
            kept = rounded - total
            lost += (total - (rounded - kept)) + (term - kept)
            total[...] = rounded
    total += lost
