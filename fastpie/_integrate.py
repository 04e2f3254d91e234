"""Integration of any field of differences, by weighted least squares."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.grids import as_list, check_room, to_dtype
from ._inputs.options import check_tol, check_workers
from ._inputs.terms import Terms, read_terms
from ._runtime.threads import run_together
from ._solvers.weighted.edges import add_at_ends, add_at_starts, add_flow, ends
from ._solvers.weighted.lattice import WeightedOperator
from ._solvers.weighted.solver import WeightedSolver
from ._solvers.weighted.transforms import FREE, RING, Uniform, slabs

# A result whose range is below this share of its values is constant but for rounding.
_CONSTANT = 1e-14
_BYTES_PER_PIXEL = 180  # Of the iterative solver.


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

    See Also
    --------
    solve_poisson : Differences inside a selection of an image.
    clone_volume : Take the differences from another volume.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> down, right = [[10, 10, np.nan]], [[1, 2], [1, 2]]
    >>> corner = [[5, np.nan, np.nan], [np.nan] * 3]
    >>> fastpie.integrate((down, right), data=corner, data_weight=np.inf).round(3)
    array([[ 5.,  6.,  8.],
           [15., 16., 18.]])
    """
    given = as_list("differences", differences, "an array for each axis")
    read = partial(read_terms, given, weights, data, data_weight, wrap)
    # To look for NaN takes a tenth of the transforms' time, and they notice it anyway.
    terms = read(scan=weights is not None)
    tol, workers = check_tol(tol, terms.dtype), check_workers(workers)
    channels, solved = range(math.prod(terms.channels)), []
    if operator := _uniform(terms):
        tried = (_by_transforms(operator, terms, channel, tol, workers) for channel in channels)
        solved = [to_dtype(f, terms.dtype) for f in takewhile(lambda f: f is not None, tried)]  # type: ignore[arg-type]
    if len(solved) < len(channels):
        problem = _Problem(read(scan=True) if weights is None else terms, workers)
        solved = [
            to_dtype(problem.solve(channel, tol, workers), terms.dtype) for channel in channels
        ]
    return np.stack(solved, axis=-1) if terms.channels else np.ascontiguousarray(solved[0])


def _uniform(terms: Terms) -> Uniform | None:
    """The operator, if it is the same at every pixel and links them all."""
    pairs = zip(terms.differences, terms.shape, strict=True)
    weights = [term.weight if length > 1 else 1.0 for term, length in pairs]
    shift = 0.0 if terms.data is None else terms.data.weight
    if not all(weights) or shift is None or shift == math.inf or math.prod(terms.shape) == 1:
        return None
    rims = [RING if axis in terms.wrap else FREE for axis in range(len(weights))]
    return Uniform(rims, [weight or 0.0 for weight in weights], shift)


def _sums_along(axis: int, values: np.ndarray) -> np.ndarray:
    """Over the other axes. It is several times as fast as `sum`."""
    return np.einsum(values, range(values.ndim), [axis])


def _join(axis: int, parts: Sequence[np.ndarray]) -> np.ndarray:
    """The slabs' sums along an axis, as those of the whole."""
    return np.array(parts, float).sum(axis=0) if axis else np.concatenate(parts, dtype=float)


def _right_side(
    operator: Uniform,
    differences: list[np.ndarray],
    data: np.ndarray | None,
    b: np.ndarray,
    workers: int,
) -> tuple[float, float, list[np.ndarray]]:
    """Fill b. Return the solution's mean, the sum of b's squares, and b's sums along each axis.

    The last come from the arguments, so they lack b's rounding.
    """
    level = 0.0 if data is None else float(data.flat[0])  # So that an offset costs no precision.
    axes = range(b.ndim)

    def fill(slab: slice) -> tuple[float, list[np.ndarray], list[np.ndarray]]:
        own, pulls, flows = b[slab], [], []
        with np.errstate(all="ignore"):
            for axis, values, weight in zip(axes, differences, operator.weights, strict=True):
                flow = values[slab].astype(b.dtype, copy=False)
                flow = flow if weight == 1 else flow * weight
                flows.append(_sums_along(axis, flow))
                if axis:
                    add_flow(own, flow, axis)
                    continue
                entering = slab.start or operator.rims[0] == RING
                own[0] = (
                    np.multiply(values[slab.start - 1], weight, dtype=b.dtype) if entering else 0
                )
                own[:1] -= flow[:1].sum(axis=0)
                np.subtract(flow[:-1], flow[1:], out=own[1 : len(flow)])
                if 0 < len(flow) < len(own):
                    own[-1] = flow[-1]
            if data is not None:
                pull = np.subtract(data[slab], level, dtype=np.result_type(data, own))
                pulls = [_sums_along(axis, pull) for axis in axes]
                pull *= operator.shift
                own += pull
            return float(np.einsum("i,i", own.ravel(), own.ravel())), pulls, flows

    squares, pulls, flows = zip(*run_together(fill, slabs(b.shape), workers), strict=True)
    lines = [np.zeros(length) for length in b.shape]
    with np.errstate(all="ignore"):
        for axis, line in enumerate(lines):
            add_flow(line, _join(axis, [each[axis] for each in flows]), 0)
            if data is not None:
                pull = _join(axis, [each[axis] for each in pulls])
                line += operator.shift * pull
        return level + (0 if data is None else float(pull.sum()) / b.size), sum(squares), lines


def _by_transforms(
    operator: Uniform, terms: Terms, channel: int, tol: float, workers: int
) -> np.ndarray | None:
    """In the least precision that meets `tol`; None if float64 does not, or for NaN.

    Rounding harms the slowest modes most. Its usual size follows from b. Where a pattern makes it
    add up instead, that shows in the mean along each axis, which obeys an equation of its own.
    """
    differences = [term.values[..., channel] for term in terms.differences]
    data = terms.data.values[..., channel] if terms.data and operator.shift else None
    for dtype in dict.fromkeys([terms.dtype, np.dtype(np.float64)]):
        b = np.empty(terms.shape, dtype)
        mean, squares, lines = _right_side(operator, differences, data, b, workers)
        if not math.isfinite(squares + mean):
            continue
        f, rounding = operator.solve(b, workers), 8 * float(np.finfo(dtype).eps)
        error = rounding * math.sqrt(squares) / f.size / operator.slowest(f.shape)
        with np.errstate(all="ignore"):
            for axis, line in enumerate(lines):
                alone = Uniform([operator.rims[axis]], [operator.weights[axis]], operator.shift)
                sums = _sums_along(axis, f)
                error += 3 * float(abs(alone.solve(line, 1) - sums).max()) * len(line) / f.size
            # A sample's range is within the whole's, and is mostly enough.
            if any(error <= (tol - rounding) * np.ptp(each) < math.inf for each in (f[::16], f)):
                if mean:
                    f += mean
                return f
    return None


class _Problem:
    """The normal equations. Fixed pixels are no unknowns: their edges become sinks."""

    def __init__(self, terms: Terms, workers: int) -> None:
        check_room("the result", terms.shape, _BYTES_PER_PIXEL * math.prod(terms.shape))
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
        self._solver = WeightedSolver(
            WeightedOperator(terms.shape, weights, sink, terms.wrap), workers
        )

    def _start(self, channel: int) -> np.ndarray | None:
        """A first guess at the data's level, so that a large offset costs no precision."""
        if (data := self._terms.data) is None or not data.weights.any():
            return None
        values = data.values[..., channel].astype(np.float64, copy=False)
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
