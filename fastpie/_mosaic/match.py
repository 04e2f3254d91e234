"""Evens out exposure: log(tile) = log(scene) + its gain + a shading that its size shares."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval2d, polyvander
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .._inputs.tiles import Mosaic
from .cells import Thumbnail, groups, middle

_DEGREE = 6
_MOST_SHADINGS = 6
_VALUES_FITTED, _LEAST_OF_A_PAIR, _MOST_OF_A_PAIR = 40_000, 24, 500
_INDEPENDENT = 30  # Errors are alike along an overlap, so it counts as this many samples at most.
_GAIN_SPREAD, _LEAST_NOISE, _ROUNDS = 0.15, 3e-4, 8
_TILT = 0.01


class Exposure(NamedTuple):
    """What a tile is multiplied by."""

    gains: np.ndarray  # For each channel.
    shading: np.ndarray | None  # Of its logarithm: a polynomial in row and column, from -1 to 1.
    size: tuple[int, int]

    def _scaled(self, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
        return [(2 * at + 1) / n - 1 for at, n in zip((rows, columns), self.size, strict=True)]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The factors of single pixels, (n, C)."""
        if self.shading is None:
            return self.gains
        return np.exp(polyval2d(*self._scaled(rows, columns), self.shading))[:, None] * self.gains

    def shade(self, rows: np.ndarray, columns: np.ndarray, dtype: type) -> np.ndarray:
        """The factors on a grid, without the gains."""
        if self.shading is None:
            return np.ones((1, 1), dtype)
        down, across = (polyvander(each, _DEGREE) for each in self._scaled(rows, columns))
        # A product for each row is too small for BLAS to start threads.
        logs = (down @ self.shading).astype(dtype)[:, None] @ across.T.astype(dtype, order="C")
        return np.exp(logs, out=logs)[:, 0]

    def applied_to(self, thumbnail: Thumbnail) -> np.ndarray:
        shade = self.shade(*thumbnail.centres, np.float32)
        return thumbnail.means * shade[..., None] * self.gains.astype(np.float32)


def _shapes(size: tuple[int, int]) -> np.ndarray:
    """The polynomials that a shading is made of, each as large as it is likely to be.

    A lens is round, so what the overlaps show along one axis carries over to the other.
    """
    from scipy.signal import convolve2d

    r2 = np.zeros((3, 3))
    r2[2, 0], r2[0, 2] = np.square(size) / np.square(size).sum()
    r4 = convolve2d(r2, r2)
    lens = [0.4 * r2, 0.15 * r4, 0.05 * convolve2d(r4, r2)]
    others = {(1, 0): _TILT, (0, 1): _TILT, (2, 0): 0.05, (0, 2): 0.05, (1, 1): 0.03}
    others |= {(n, degree - n): 0.01 for degree in (3, 4) for n in range(degree + 1)}
    shapes = np.zeros((len(lens) + len(others), _DEGREE + 1, _DEGREE + 1))
    for shape, polynomial in zip(shapes, lens, strict=False):
        shape[: len(polynomial), : len(polynomial)] = polynomial
    for shape, (powers, likely) in zip(shapes[len(lens) :], others.items(), strict=True):
        shape[powers] = likely
    return shapes


class _Samples(NamedTuple):
    """Cells that two tiles know. The first axis is the two tiles."""

    tiles: np.ndarray  # (2, n)
    places: np.ndarray  # (2, n, 2): row and column in the tile, from -1 to 1.
    values: np.ndarray  # (2, n, C); 0 in a channel that is clipped or not positive.
    pairs: np.ndarray  # (n,): the same number for the same two tiles.


def _clipping_level(thumbnails: list[Thumbnail]) -> float:
    """A sensor's top is 1, or near a power of two. Any other maximum is only the scene's."""
    top = max(float(each.peaks[each.known].max(initial=0)) for each in thumbnails)
    tops = [1.0, *(2.0**bits - 1 for bits in range(8, 17))]
    return next((0.99 * each for each in tops if 0.99 * each <= top <= each), np.inf)


def _sample(mosaic: Mosaic, thumbnails: list[Thumbnail], count: int) -> _Samples | None:
    """Compare each tile with the last one before it in each cell. Bright cells are preferred."""
    clipped, random = _clipping_level(thumbnails), np.random.default_rng(0)
    quota = _VALUES_FITTED // (3 * len(thumbnails) * mosaic.channels)
    quota = min(max(quota, _LEAST_OF_A_PAIR), _MOST_OF_A_PAIR)
    holders, indices, found = np.full(count, -1, np.int32), np.zeros(count, np.int32), []

    def read(k: int, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        thumbnail = thumbnails[k]
        at = np.divmod(own, thumbnail.cells.shape[1])
        places = np.stack([each[n] for each, n in zip(thumbnail.centres, at, strict=True)], 1)
        values = np.where(thumbnail.peaks[at] < np.float64(clipped), thumbnail.means[at].clip(0), 0)
        return (2 * places + 1) / mosaic.tiles[k].box.size - 1, values.astype(np.float64)

    for k, thumbnail in enumerate(thumbnails):
        own = np.flatnonzero(thumbnail.known)
        cells = thumbnail.cells.take(own)
        (shared,) = np.nonzero(holders[cells] >= 0)
        for group in (shared[each] for each in groups(holders[cells[shared]])):
            other = holders[cells[group[0]]]
            both = read(k, own[group]), read(other, indices[cells[group]])
            places, values = map(np.array, zip(*both, strict=True))
            light = values.min(axis=0).sum(axis=1)
            chosen = (light * random.exponential(size=len(light)) ** -0.5).argsort()[-quota:]
            if len(chosen := chosen[light[chosen] > 0]):
                tiles = np.repeat([[k], [other]], len(chosen), axis=1)
                found.append((tiles, places[:, chosen], values[:, chosen]))
        holders[cells], indices[cells] = k, own
    if not found:
        return None
    pairs = np.arange(len(found)).repeat([tiles.shape[1] for tiles, _, _ in found])
    tiles, places, values = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
    return _Samples(tiles, places, values * values.all(axis=0), pairs)


def _solve(
    G: sparse.csr_array, F: np.ndarray, y: np.ndarray, weights: np.ndarray, spread: float
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares for y = G gains + F shading, each unknown pulled to 0 as it is unlikely."""
    normal, right, eliminated = np.eye(F.shape[1]), np.zeros(F.shape[1]), []
    for values, w in zip(y.T, weights.T, strict=True):
        given = np.column_stack([F, values])
        weighted = w[:, None] * given
        A = G.T @ sparse.diags_array(w) @ G + sparse.eye_array(G.shape[1]) / spread**2
        eliminated.append(splu(sparse.csc_array(A)).solve(coupling := G.T @ weighted))
        rest = np.einsum("ni,nj", F, weighted) - np.einsum("ni,nj", coupling[:, :-1], eliminated[-1])
        normal, right = normal + rest[:, :-1], right + rest[:, -1]
    shading = np.linalg.solve(normal, right)
    return np.stack([each[:, -1] - each[:, :-1] @ shading for each in eliminated], 1), shading


def _fit(
    samples: _Samples, G: sparse.csr_array, F: np.ndarray, trend: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of the gains, and the shadings' coefficients, by reweighted least squares."""
    light = samples.values.min(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        y = np.where(light > 0, np.log(samples.values[1] / samples.values[0]), 0)
        trust = np.nan_to_num(light / np.quantile(light, 0.9, axis=0)).clip(max=1)
    share = (_INDEPENDENT / np.bincount(samples.pairs)).clip(max=1)[samples.pairs, None]
    errors, spread = y.copy(), _GAIN_SPREAD
    for group in groups(samples.pairs):  # The medians are a start that no moved thing sways.
        errors[group] -= middle(y[group])
    for _ in range(_ROUNDS):
        errors = abs(errors) * trust
        typical = np.quantile(errors, 0.5, weights=trust**2, method="inverted_cdf")
        noise = max(1.5 * typical, _LEAST_NOISE)
        weights = share * (trust / noise) ** 2 / (1 + (errors / (2.5 * noise)) ** 2)
        gains, shading = _solve(G, F, y, weights, spread)
        errors = y - G @ gains - np.einsum("ni,i", F, shading)[:, None]
        # A tilt in the shading looks just like a trend in the gains. Gains that follow a trend
        # closely are really alike, and held closer to 1, which leaves the trend to the tilt.
        weight, _, rank, _ = np.linalg.lstsq(trend, gains)
        scatter = np.square(gains - trend @ weight).mean(axis=1).sum()
        spread = np.sqrt((_GAIN_SPREAD**2 + scatter) / (1 + len(gains) - rank))
    return gains, shading


def _offsets_explain_more(samples: _Samples, factors: np.ndarray) -> bool:
    """The blend undoes offsets exactly, so gains would only harm tiles that differ by those."""
    usable = samples.values[0] > 0
    plain, matched = (np.subtract(*each) for each in (samples.values, samples.values * factors))
    step = np.median(abs(plain[usable]))
    for group in groups(samples.pairs):
        plain[group] -= middle(plain[group])
        matched[group] -= middle(matched[group])
    left, left_matched = (np.quantile(abs(each[usable]), 0.75) for each in (plain, matched))
    return bool(left_matched > 1.1 * left + 0.01 * step)


def match_exposures(
    mosaic: Mosaic, thumbnails: list[Thumbnail], cell_count: int
) -> list[Exposure] | None:
    """None if the overlaps give no cause to multiply."""
    if (samples := _sample(mosaic, thumbnails, cell_count)) is None:
        return None
    sizes = [tile.box.size for tile in mosaic.tiles]
    shapes = {size: _shapes(size) for size, n in Counter(sizes).most_common(_MOST_SHADINGS) if n > 1}
    members = sparse.eye_array(len(sizes), format="csr")
    G = members[samples.tiles[0]] - members[samples.tiles[1]]
    down, across = np.moveaxis(polyvander(samples.places, _DEGREE), 2, 0)
    terms = [np.zeros((*samples.tiles.shape, 0))]
    for size, each in shapes.items():
        alike = np.array([size == other for other in sizes])[samples.tiles]
        values = [sum(shape[i, j] * down[..., i] * across[..., j] for i, j in np.argwhere(shape)) for shape in each]
        terms.append(np.stack(values, axis=2) * alike[..., None])
    basis = np.concatenate(terms, axis=2)
    trend = np.array([(1, tile.box.top, tile.box.left) for tile in mosaic.tiles], float)
    gains, shading = _fit(samples, G, basis[0] - basis[1], trend)
    factors = np.exp(gains[samples.tiles] + np.einsum("sni,i", basis, shading).T[..., None])
    if _offsets_explain_more(samples, factors):
        return None

    shadings = {
        size: np.tensordot(own, each, 1)
        for (size, each), own in zip(shapes.items(), np.split(shading, len(shapes) or 1), strict=False)
    }
    found = [Exposure(np.exp(g), shadings.get(size), size) for g, size in zip(gains, sizes, strict=True)]
    # Tiles that overlaps join keep their brightness, channel by channel.
    count, parts = connected_components(abs(G).T @ abs(G), directed=False)
    before, after = np.zeros((2, count, mosaic.channels))
    for part, thumbnail, exposure in zip(parts, thumbnails, found, strict=True):
        for total, means in (before, thumbnail.means), (after, exposure.applied_to(thumbnail)):
            total[part] += np.fmax(means, 0).sum(axis=0, dtype=np.float64).sum(axis=0)
    scales = np.divide(before, after, out=np.ones_like(after), where=after > 0)[parts]
    return [each._replace(gains=each.gains * by) for each, by in zip(found, scales, strict=True)]
