"""Solves for the faces between squares, which leaves out all the cells within them.

It is conjugate gradients, preconditioned by balancing domain decomposition (Mandel 1993): each
square answers its residual as if it were free, and a direct solve with one unknown for each square
settles their levels. A vector lists every square's faces, so a shared face is in it twice. A face
with no square beyond it is a free edge.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..._runtime.compile import kernel
from .solver import not_converged
from .squares import Cover, square_of

_ROUNDING = 1e-14  # Of the largest value.
# The preconditioner is at least the inverse, so it gives a bound. On 50 random outlines, the error
# after any step was at worst 0.7 times the preconditioned residual before it.
_SAFETY = 1.2
_MOST_ITERATIONS = 300
_FACES_AT_ONCE = 1 << 16
_HOLD = 1e-11  # Of the diagonal. It makes the levels' matrix regular.


def _twins(squares: Cover, shape: tuple[int, ...], wrap: tuple[int, ...]) -> np.ndarray:
    """The two entries of each shared face, (2, n)."""
    lines, keys = [length + (axis not in wrap) for axis, length in enumerate(shape)], []
    for size, corners in squares.items():
        sides = [
            ((corners[:, [axis]] + end) % lines[axis] * 2 + axis) * max(shape)
            + (corners[:, [1 - axis]] + np.arange(size[1 - axis]))
            for axis in (0, 1)
            for end in (0, size[axis])
        ]
        keys.append(np.hstack(sides).ravel())
    every = np.concatenate(keys)
    order = every.argsort(kind="stable")
    (shared,) = np.nonzero(np.diff(every[order]) == 0)
    return np.stack([order[shared], order[shared + 1]])


@kernel
def _share(x: np.ndarray, twins: np.ndarray) -> None:
    """Give both entries of each face their mean. `twins` has two rows."""
    for n in range(twins.shape[1]):
        one, other = np.uint64(twins[0, n]), np.uint64(twins[1, n])
        x[one] = x[other] = (x[one] + x[other]) / 2


@kernel
def _sum_by_square(
    x: np.ndarray, weights: np.ndarray, bounds: np.ndarray, sums: np.ndarray
) -> None:
    """`weights` may be empty. Two sums hide some of the delay of an addition."""
    for n in range(len(sums)):
        own, scales = x[bounds[n] : bounds[n + 1]], weights[bounds[n] : bounds[n + 1]]
        even = odd = 0.0
        for pair in range(len(own) // 2):
            even += own[2 * pair] * (scales[2 * pair] if len(scales) else 1)
            odd += own[2 * pair + 1] * (scales[2 * pair + 1] if len(scales) else 1)
        sums[n] = even + odd


@kernel
def _add_by_square(x: np.ndarray, levels: np.ndarray, bounds: np.ndarray) -> None:
    for n in range(len(levels)):
        own, level = x[bounds[n] : bounds[n + 1]], levels[n]
        for k in range(len(own)):
            own[k] += level


@kernel
def _add_multiple(x: np.ndarray, factor: float, y: np.ndarray) -> None:
    for k in range(len(x)):
        x[k] += factor * y[k]


def _dot(x: np.ndarray, y: np.ndarray) -> float:
    """Without BLAS, whose sum depends on its threads."""
    return float(np.einsum("i,i", x, y))


def _largest(x: np.ndarray) -> float:
    return float(max(x.max(), -x.min()))


class FaceSolver:
    """For sources in given cells, which sum to 0 over each connected part. So does the solution."""

    def __init__(
        self,
        squares: Cover,
        cells: np.ndarray,
        shape: tuple[int, ...],
        wrap: tuple[int, ...],
        shift: float,
    ) -> None:
        self._twins, self._kinds, self.size = _twins(squares, shape, wrap), [], 0
        for size, corners in squares.items():
            entries = slice(self.size, self.size + 2 * sum(size) * len(corners))
            self._kinds.append((square_of(size, shift), corners, entries))
            self.size = entries.stop
        self._sources, left = [], np.arange(cells.shape[1])
        for kind, corners, _ in self._kinds:  # Most are in the first, largest kind.
            found = kind.sort(corners, cells.take(left, axis=1))
            self._sources.append(found._replace(numbers=left[found.numbers]))
            left = np.delete(left, found.numbers)
        self._lengths = np.repeat(
            [2 * sum(size) for size in squares], [*map(len, squares.values())]
        )
        self._bounds = np.append(0, self._lengths.cumsum())
        self._firsts = self._bounds[:-1]
        self._mass = np.concatenate([np.tile(kind.mass, len(at)) for kind, at, _ in self._kinds])
        self._levels, self._parts = self._couple_levels()
        self._part_mass = np.bincount(self._parts, self._sums(self._mass))

    def _couple_levels(self) -> tuple[sparse.linalg.SuperLU, np.ndarray]:
        """The factors of the equation for one level in each square, and the squares' parts."""
        count = len(self._lengths)
        beyond = np.arange(count, dtype=np.int32).repeat(self._lengths)
        beyond[self._twins] = beyond[self._twins[::-1]]
        # A stretch is a square's run of faces with one neighbour. Its level is the mean of theirs.
        begins = np.append(True, beyond[1:] != beyond[:-1])
        begins[self._firsts] = True
        starts = np.flatnonzero(begins)
        own, other = self._firsts.searchsorted(starts, "right") - 1, beyond[starts]
        low = starts - self._firsts[own]
        high = low + np.diff(starts, append=begins.size)
        members = sparse.eye_array(count, format="csr")
        pairs, means = members[own] @ members[own].T, (members[own] + members[other]) / 2
        for kind, _, entries in self._kinds:
            first, end = starts.searchsorted([entries.start, entries.stop])
            held = slice(pairs.indptr[first], pairs.indptr[end])
            i = np.arange(first, end).repeat(np.diff(pairs.indptr[first : end + 1]))
            # A stretch is the difference of two steps, and few different steps occur.
            marks, ranks = np.unique([low[first:end], high[first:end]], return_inverse=True)
            steps = 1.0 * (np.arange(kind.mass.size) < marks[:, None])
            kind.stiffness(steps, flows := np.empty_like(steps))
            sums = np.pad(flows.cumsum(axis=1), ((0, 0), (1, 0)))[:, marks]
            (a, b), (c, d) = (ranks.reshape(2, -1)[:, n - first] for n in (i, pairs.indices[held]))
            pairs.data[held] = (sums[b, d] - sums[b, c]) - (sums[a, d] - sums[a, c])
        A = means.T @ pairs @ means
        A = sparse.csc_array(A + sparse.diags_array(_HOLD * A.diagonal().clip(1)))
        factors = splu(A, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return factors, connected_components(means.T @ means, directed=False)[1]

    def _sums(self, x: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        sums = np.empty(len(self._lengths))
        _sum_by_square(x, np.empty(0) if weights is None else weights, self._bounds, sums)
        return sums

    def _apply(self, matrix: str, x: np.ndarray) -> np.ndarray:
        result = np.empty_like(x)
        for kind, corners, entries in self._kinds:
            given, out = (each[entries].reshape(len(corners), -1) for each in (x, result))
            for first in range(0, len(given), step := _FACES_AT_ONCE // given.shape[1]):
                getattr(kind, matrix)(given[first : first + step], out[first : first + step])
        _share(result, self._twins)
        return result

    def _settle(self, x: np.ndarray, flows: np.ndarray, sums: np.ndarray | float = 0.0) -> None:
        """Add the levels that balance each square's net flow, and make each part's cells sum to 0.

        With faces of 0, the parts would sum to `sums`.
        """
        _add_by_square(x, self._levels.solve(flows), self._bounds)
        _share(x, self._twins)
        means = (np.bincount(self._parts, self._sums(x, self._mass)) + sums) / self._part_mass
        _add_by_square(x, -means[self._parts], self._bounds)

    def _condense(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right side of the faces, and what the sources add to the sum of each part."""
        b, sums = np.empty(self.size), []
        for (kind, _, entries), sources in zip(self._kinds, self._sources, strict=True):
            flows, totals = kind.condense(sources, values)
            b[entries] = flows.ravel()
            sums.append(totals)
        _share(b, self._twins)
        return b, np.bincount(self._parts, np.concatenate(sums))

    def _precondition(self, r: np.ndarray) -> np.ndarray:
        """Mostly in float32, which is twice as fast. The next step makes up for its rounding."""
        z = self._apply("compliance", r.astype(np.float32))
        flows = self._sums(r) - self._sums(self._apply("stiffness", z))
        self._settle(z := z.astype(np.float64), flows)
        return z

    def solve(
        self, values: np.ndarray, tolerance: float, log: list[float] | None = None
    ) -> dict[tuple[int, int], np.ndarray]:
        """The faces of the squares of each size, for one value in each of the cells.

        No cell is farther from its solution than the worst face, by the maximum principle. `log`
        receives the bound on that error after each step.
        """
        # A power of two keeps the energies within float64.
        unit = math.ldexp(1, math.frexp(np.abs(values).max())[1])
        r, sums = self._condense(values / unit)
        self._settle(x := np.zeros(self.size), self._sums(r), sums)
        r -= self._apply("stiffness", x)
        p, q, energy = x, x, math.inf  # So the first direction ignores them.
        for _ in range(_MOST_ITERATIONS):
            z = self._precondition(r)
            error, rounding = _SAFETY * _largest(z), _ROUNDING * max(_largest(x), 1)
            if error > rounding:
                _add_multiple(z, -_dot(z, q) / energy, p)
                p, q = z, self._apply("stiffness", z)
                energy = _dot(p, q)
                length = _dot(p, r) / energy
                _add_multiple(x, length, p)
                _add_multiple(r, -length, q)
            if log is not None:
                log.append(max(error, rounding) * unit)
            if max(error, rounding) <= tolerance / unit:
                x *= unit
                return {kind.size: x[own].reshape(len(at), -1) for kind, at, own in self._kinds}
            if not error > rounding:
                break
        raise not_converged("stopped improving")
