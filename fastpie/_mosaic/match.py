"""Evens out exposure: log(tile) = log(scene) + its gain + a shading that its size shares."""

import functools
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from .._inputs.tiles import Mosaic
from .._solvers.weighted.face_operator import product
from .cells import Thumbnail, groups

_DEGREE = 8
_MOST_SHADINGS, _NEARLY = 4, 0.02
_VALUES_FITTED, _LEAST_OF_A_PAIR, _MOST_OF_A_PAIR = 15_000, 16, 400
_INDEPENDENT = 30  # Errors are alike along an overlap, so it counts as this many samples at most.
_LEAST_NOISE, _ROUNDS = 3e-4, 5
_GAIN, _TILT = 0.15, 0.2  # How large these are likely to be at most, in logarithms.
_STEADY_TREND = 10  # In standard errors: such a trend in the gains is half taken for a tilt.
_APART = 0.5  # A quarter of a tile's side.
_CLIPPED, _KNEE = 0.99, 0.75  # Of the sensor's top.
_BLOWN = 0.03  # Of a tile's cells.
_DAMPING = 0.03  # Keeps a shading of any shape from guessing at what the overlaps hardly show.
# A lens does not explain the overlaps if it leaves so much of what gains alone leave, and a
# shading of any shape then leaves only this share of that.
_LEFT_BY_A_LENS, _LEFT_BY_ANY = 0.1, 0.6
# By how much a bolder lens must lower the cost to be believed at all, and to be believed in full.
_HINT, _PROOF = 1, 3
_LEFT_BY_A_RIM, _CHANCE = 0.85, 5  # A rim must cost less than this share of any lens, less chance.


@functools.lru_cache(2 * _MOST_SHADINGS)
def _legendre(length: int) -> np.ndarray:
    """The polynomials at each half pixel along a tile's side."""
    return np.ascontiguousarray(legvander(np.arange(1, 2 * length) / length - 1, _DEGREE))


class Exposure(NamedTuple):
    """What a tile is multiplied by."""

    gains: np.ndarray  # For each channel.
    shading: np.ndarray | None  # Of its logarithm: a Legendre series in row and column.
    size: tuple[int, int]
    top: float  # The sensor's, if pixels reach it; else infinity.
    whites: np.ndarray  # For each channel: what a blown area should come out as, or 0 for none.

    def _series(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        down, across = (
            _legendre(length).take((2 * at).astype(np.intp), axis=0)
            for at, length in zip((rows, columns), self.size, strict=True)
        )
        assert self.shading is not None
        return product(down, self.shading), across

    def clipped(self, values: np.ndarray) -> np.ndarray:
        """Or so near it that they are lifted."""
        return values >= np.where(self.whites, _KNEE, _CLIPPED) * self.top

    def at(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Single pixels, (n, C), as matched."""
        shade = np.ones(1)
        if self.shading is not None:
            shade = np.exp(np.einsum("ni,ni->n", *self._series(rows, columns)))
        self.lift_highlights(values, shade)
        return values * shade[:, None] * self.gains

    def lift_highlights(self, values: np.ndarray, shade: np.ndarray) -> None:
        """Darkened, a blown sky would turn dull. So raise the values near the top, in place."""
        for channel in np.flatnonzero(self.whites):
            own, wanted = values[..., channel], float(self.whites[channel] / self.gains[channel])
            near = ((own / self.top - _KNEE) / (1 - _KNEE)).clip(0, 1)
            own += (wanted / shade - self.top).clip(0) * near**2

    def shade(self, rows: np.ndarray, columns: np.ndarray, dtype: type) -> np.ndarray:
        """The factors on a grid, without the gains."""
        if self.shading is None or not (rows.size and columns.size):
            return np.ones((1, 1), dtype)
        down, across = self._series(rows, columns)
        logs = product(down.astype(dtype), across.T.astype(dtype, order="C"))
        return np.exp(logs, out=logs)

    def applied_to(self, thumbnail: Thumbnail) -> np.ndarray:
        shade = self.shade(*thumbnail.centres, np.float32)
        return thumbnail.means * shade[..., None] * self.gains.astype(np.float32)


# Shapes are drawn on a grid, and kept as the nearest Legendre series.
_GRID = np.linspace(-1, 1, 33)
_Y, _X = np.meshgrid(_GRID, _GRID, indexing="ij")
_TO_SERIES = np.linalg.pinv(legvander(_GRID, _DEGREE))


def _as_series(shapes: list[np.ndarray]) -> np.ndarray:
    return _TO_SERIES @ np.array(shapes) @ _TO_SERIES.T


def _radius_squared(sides: np.ndarray) -> np.ndarray:
    return ((sides[0] * _Y) ** 2 + (sides[1] * _X) ** 2) / np.square(sides).sum()


def _lens_shapes(sides: np.ndarray, *, exactly: bool = False) -> np.ndarray:
    """The series that a lens's shading is made of, each as large as it is likely to be.

    It is round on a tile with these sides, so the overlaps at the edges tell what the middle is
    like. Unless it is `exactly` so, it may be a little oval.
    """
    y, x, r2 = _Y, _X, _radius_squared(sides)
    shapes = [0.4 * r2, 0.1 * r2**2, 0.03 * r2**3, 0.02 * y * x, 0.005 * r2 * y, 0.005 * r2 * x]
    if not exactly:
        oval = (y * y + x * x) / 2
        shapes += [0.05 * oval, 0.025 * oval**2, 0.008 * oval**3, 0.01 * y * y, 0.01 * x * x]
    return _as_series(shapes)


def _steep_shapes(sides: np.ndarray) -> np.ndarray:
    """What an unusual lens might do as well."""
    radii = _radius_squared(sides), _radius_squared(np.ones(2))
    return _as_series([0.3 * r2**power for r2 in radii for power in (1, 2, 3, 4)])


def _rim_shapes(sides: np.ndarray, lens: float) -> np.ndarray:
    """Flat in the middle and steep at the edges or the corners, as behind a hood.

    `lens` is how much vignetting is likely to come with it.
    """
    y, x, r2 = _Y**2, _X**2, _radius_squared(sides)
    shapes = [lens * r2, 0.2 * r2**4, 0.2 * r2**7, 0.05 * (y * x) ** 2, 0.05 * (y * x) ** 4]
    for each in (y, x):
        shapes += [0.1 * each**3, 0.2 * each**5, 0.05 * each**8]
    return _as_series(shapes)


def _is_a_rim(shading: np.ndarray) -> bool:
    """Whether it brightens ever faster from the middle to the edges and the corners."""
    outward = legvander(np.linspace(0, 1, 9), _DEGREE)
    logs = outward @ shading @ outward.T
    rises = np.diff([logs[0], logs[:, 0], logs.diagonal()])
    return bool((np.maximum.accumulate(rises.clip(0), axis=1) - rises).max() < 0.1 * rises.max())


def _any_shapes() -> np.ndarray:
    """With all about equally likely, the fit is the least shading that explains the overlaps."""
    degrees = np.indices((_DEGREE + 1,) * 2).reshape(2, -1)
    likely = np.sqrt((2 * degrees + 1).prod(axis=0)) * np.where(degrees.sum(0) % 2, 0.003, 0.01)
    used = (degrees.sum(axis=0) > 1) & (degrees.sum(axis=0) <= _DEGREE)
    return np.diag(likely)[used].reshape(-1, _DEGREE + 1, _DEGREE + 1)


class _Samples(NamedTuple):
    """Cells that two tiles know. The first axis is the two tiles."""

    tiles: np.ndarray  # (2, n)
    places: np.ndarray  # (2, n, 2): row and column in the tile, from -1 to 1.
    values: np.ndarray  # (2, n, C); 0 in a channel that is clipped or not positive.
    pairs: np.ndarray  # (n,): the same number for the same two tiles.


def _sensors_top(thumbnails: list[Thumbnail]) -> float:
    """A sensor's top is 1, or near a power of two. Any other maximum is only the scene's."""
    top = max(float(each.peaks[each.known].max(initial=0)) for each in thumbnails)
    tops = [1.0, *(2.0**bits - 1 for bits in range(8, 17))]
    return next((each for each in tops if _CLIPPED * each <= top <= each), np.inf)


def _sample(
    mosaic: Mosaic, thumbnails: list[Thumbnail], count: int, clipped: float
) -> _Samples | None:
    """Compare each tile with the last one before it in each cell. Bright cells are preferred."""
    random = np.random.default_rng(0)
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


_Shapes = list[tuple[tuple[int, int], np.ndarray]]  # Each is for the tiles of one size.


def _usual_sizes(mosaic: Mosaic) -> list[tuple[int, int]]:
    """For each tile, a common size that it nearly has. Warped frames differ by a few pixels."""
    sizes = [tile.box.size for tile in mosaic.tiles]
    common = [size for size, _ in Counter(sizes).most_common(_MOST_SHADINGS)]
    near = (abs(np.array(sizes)[:, None] / common - 1) <= _NEARLY).all(axis=2)
    return [
        common[row.argmax()] if row.any() else size for size, row in zip(sizes, near, strict=True)
    ]


class _Fit(NamedTuple):
    gains: np.ndarray  # Logarithms, (tiles, C).
    shadings: dict[tuple[int, int], np.ndarray]
    shade: np.ndarray  # Of each sample in its two tiles: logarithms, (2, n).
    error: float  # The usual one.
    weights: np.ndarray  # Of the samples, in the last round.
    cost: float  # The sum of squares, in standard errors, of what is left and of the amounts.


class _Fitter:
    """Reweighted least squares on the samples' ratios, with each unknown pulled toward 0."""

    def __init__(self, mosaic: Mosaic, samples: _Samples) -> None:
        self._samples, light = samples, samples.values.min(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            self._y = np.where(light > 0, np.log(samples.values[1] / samples.values[0]), 0)
            # Dark cells hold noise and the black level, however many of them there are.
            bright = np.maximum(np.quantile(light, 0.9, axis=0), light.max(axis=0) / 3)
            self._trust = np.nan_to_num(light / bright).clip(max=1)
        self._share = (_INDEPENDENT / np.bincount(samples.pairs)).clip(max=1)[samples.pairs, None]
        members = sparse.eye_array(len(mosaic.tiles), format="csr")
        self.G = members[samples.tiles[0]] - members[samples.tiles[1]]
        self._mosaic, self._sum_by_tile = mosaic, self.G.T.tocsr()
        self.sizes = _usual_sizes(mosaic)
        self._alike = {
            size: np.array([size == other for other in self.sizes])[samples.tiles]
            for size, count in Counter(self.sizes).most_common(_MOST_SHADINGS)
            if count > 1
        }
        self._apart = abs(np.subtract(*samples.places)).max(axis=0) > _APART
        down, across = np.moveaxis(legvander(samples.places, _DEGREE), 2, 0)
        self._terms = (down[..., None] * across[..., None, :]).reshape(2 * len(self._y), -1)
        # The medians are a start that no moved thing sways.
        self._start = self._y - _medians(self._y, samples.pairs)

    def _solve(
        self, F: np.ndarray, weights: np.ndarray, spread: float, damping: float
    ) -> list[np.ndarray]:
        """For y = G gains + F shading. Each channel's gains are eliminated first."""
        tiles, count = self._samples.tiles, self.G.shape[1]
        weighted = F * weights.sum(axis=1)[:, None]
        normal = np.einsum("ni,nj", F, weighted)
        ridge = np.full(len(normal), 1 + damping * normal.trace() / (len(normal) or 1))
        ridge[: 2 * len(self._alike)] = 1  # The tilts.
        right = np.einsum("ni,n", F, (weights * self._y).sum(axis=1))
        # One system holds the gains of all the channels, each channel's after the other's.
        (first,) = np.nonzero(np.diff(self._samples.pairs, prepend=-1))
        w, size = np.add.reduceat(weights, first).T.ravel(), count * weights.shape[1]
        a, b = (np.add.outer(np.arange(0, size, count), each[first]).ravel() for each in tiles)
        entries = np.concatenate([w, w, -w, -w, np.full(size, spread**-2.0)])
        rows, columns = (
            np.concatenate([*each, np.arange(size)]) for each in ((a, b, a, b), (a, b, b, a))
        )
        coupling = np.vstack(
            [
                self._sum_by_tile @ (np.column_stack([F, y]) * w[:, None])
                for y, w in zip(self._y.T, weights.T, strict=True)
            ]
        )
        eliminated = splu(sparse.csc_array((entries, (rows, columns)))).solve(coupling)
        rest = np.einsum("ni,nj", coupling[:, :-1], eliminated)
        shading = np.linalg.solve(normal + np.diag(ridge) - rest[:, :-1], right - rest[:, -1])
        return [(eliminated[:, -1] - eliminated[:, :-1] @ shading).reshape(-1, count).T, shading]

    def _quantile(self, values: np.ndarray, share: float) -> float:
        """Weighted by trust. NumPy's own takes three times as long."""
        order = values.ravel().argsort()
        totals = np.square(self._trust.take(order)).cumsum()
        return float(values.take(order[totals.searchsorted(share * totals[-1])]))

    def _usual(self, errors: np.ndarray) -> float:
        return max(self._quantile(abs(errors) * self._trust, 0.6), _LEAST_NOISE)

    def _basis(self, shapes: _Shapes) -> np.ndarray:
        """Each shape at each sample in its two tiles: (2, n, shapes)."""
        if not shapes:
            return np.zeros((2, len(self._y), 0))
        basis = product(self._terms, np.stack([shape.ravel() for _, shape in shapes], axis=1))
        basis = basis.reshape(2, len(self._y), -1)
        for size, alike in self._alike.items():
            basis[np.nonzero(~alike)] *= [size != other for other, _ in shapes]
        return basis

    def _cost(self, shapes: _Shapes, weights: np.ndarray) -> float:
        """What a fit would cost with another fit's weights. That takes a single round."""
        F = np.subtract(*self._basis(shapes))
        gains, shading = self._solve(F, weights, _GAIN, 0)
        errors = self._y - self.G @ gains - np.einsum("ni,i", F, shading)[:, None]
        return float((weights * errors**2).sum() + shading @ shading)

    def _fit(self, shapes: _Shapes, rounds: int, spread: float = _GAIN, damping: float = 0) -> _Fit:
        basis = self._basis(shapes)
        F, errors = basis[0] - basis[1], self._start
        for _ in range(rounds):
            scaled = self._trust / (1.25 * self._usual(errors))
            weights = self._share * scaled**2 / (1 + (errors * scaled / 2.5) ** 2)
            gains, shading = self._solve(F, weights, spread, damping)
            errors = self._y - self.G @ gains - np.einsum("ni,i", F, shading)[:, None]
        shadings: dict[tuple[int, int], Any] = {}
        for (size, shape), amount in zip(shapes, shading, strict=True):
            shadings[size] = shadings.get(size, 0) + amount * shape
        shade = np.einsum("sni,i->sn", basis, shading)
        cost = float((weights * errors**2).sum() + shading @ shading)
        return _Fit(gains, shadings, shade, self._usual(errors), weights, cost)

    def _tilts(self, gains: np.ndarray) -> _Shapes:
        """A tilt in the shading looks just like a trend in the gains, but for on a ring.

        It is likely if these gains, which were fitted without one, follow a trend too closely for
        chance. So a long strip of alike frames does not drift.
        """
        canvas, tiles = self._mosaic[:2]
        places = np.array([tile.box[::2] for tile in tiles]) / np.median(
            [t.box.size for t in tiles], 0
        )
        places, levels = 2 * (places - places.mean(axis=0)), gains.mean(axis=1) - gains.mean()
        slopes, _, rank, _ = np.linalg.lstsq(places, levels, rcond=0.01)
        spare = max(len(tiles) - rank - 1, 1)  # A few gains may well lie on a line by chance.
        scatter = (_GAIN**2 / spare + np.square(levels - places @ slopes).sum()) / spare
        lever = np.square(places).sum(axis=0)
        steadiness = slopes**2 * lever / (scatter * _STEADY_TREND**2)
        likely = _GAIN * steadiness**2 / np.sqrt(lever.clip(min=1))
        likely[list(canvas.wrap)] = _TILT
        tilts = np.zeros((2, _DEGREE + 1, _DEGREE + 1))
        tilts[0, 1, 0], tilts[1, 0, 1] = likely.clip(max=_TILT)
        return [(size, tilt) for size in self._alike for tilt in tilts]

    def _shared(self, shapes: Callable[[np.ndarray], np.ndarray], boldness: float = 0) -> _Shapes:
        """For each size. Along an axis where no tiles lie apart, a round shape is only a guess.

        It may be round or follow the frame. The one that corrects less has a `boldness` of 0.
        """
        return [
            (size, each)
            for size in self._alike
            for each in shapes(np.where(self._apart, size, min(size) + boldness * np.ptp(size)))
        ]

    def _boldness(self, fit: _Fit) -> float:
        """One row of tiles shows it faintly, in how the shading along it changes across it.

        Under a bright sky, a black level or a tone curve looks much the same. So the ratios may
        depend on the brightness too, and only what that leaves counts.
        """
        if self._apart.sum() != 1:
            return 0
        pairs, weights = self._samples.pairs, fit.weights[..., None]
        ratios = self.G @ fit.gains + np.subtract(*fit.shade)[:, None]
        light = self._samples.values.mean(axis=0)
        light = (light / light.max()).clip(min=0.02)
        curves = np.stack([0.1 / light, np.log(light), light, light**2], axis=2) / 40
        known = np.dstack([ratios[..., None] * curves, self._y])
        (first,) = np.nonzero(np.diff(pairs, prepend=-1))
        shares = weights / np.add.reduceat(weights, first).clip(min=1e-300)[pairs]
        costs = []
        for boldness in (0, 1):
            shapes = self._shared(functools.partial(_lens_shapes, exactly=True), boldness)
            F = np.subtract(*self._basis(shapes))[:, None].repeat(light.shape[1], axis=1)
            terms = np.dstack([F, known])
            terms -= np.add.reduceat(shares * terms, first)[pairs]  # Each pair has its gains.
            terms = (terms * np.sqrt(weights)).reshape(light.size, -1)
            sums = product(terms.T, terms)
            # Hardly any pull toward 0, or an unusually strong lens would pass for the other kind.
            normal, right = sums[:-1, :-1] + np.eye(len(sums) - 1) / 400, sums[-1, :-1]
            costs.append(sums[-1, -1] - right @ np.linalg.solve(normal, right))
        return float(np.clip((costs[0] - costs[1] - _HINT) / (_PROOF - _HINT), 0, 1))

    def _lens_or_rim(self, tilts: _Shapes) -> _Fit:
        """Taken for a lens's, a dark rim would make each tile's middle too dark."""
        lens = self._fit(tilts + self._shared(_lens_shapes), _ROUNDS)
        if boldness := self._boldness(lens):
            lens = self._fit(tilts + self._shared(_lens_shapes, boldness), _ROUNDS)
        # In a single row, only the vignetting corrects the edges that nothing overlaps.
        beside = 0.02 if self._apart.all() else 0.2
        rims = tilts + self._shared(functools.partial(_rim_shapes, lens=beside))
        to_beat = (self._cost(rims, lens.weights) + _CHANCE) / _LEFT_BY_A_RIM
        if lens.cost < to_beat:
            return lens
        if self._cost(tilts + self._shared(_steep_shapes, boldness), lens.weights) < to_beat:
            return lens
        rim = self._fit(rims, _ROUNDS)
        return rim if all(map(_is_a_rim, rim.shadings.values())) else lens

    def best(self) -> _Fit:
        """With a lens's shading or a dark rim, unless the overlaps show something else."""
        if not self._alike:
            return self._fit([], _ROUNDS)
        plain = self._fit([], 2, spread=20 * _GAIN)
        usual = self._lens_or_rim(tilts := self._tilts(plain.gains))
        if usual.error < _LEFT_BY_A_LENS * plain.error:
            return usual
        shapes = [(size, each) for size in self._alike for each in _any_shapes()]
        other = self._fit(tilts + shapes, _ROUNDS, damping=_DAMPING)
        return other if other.error < _LEFT_BY_ANY * usual.error else usual

    def offsets_explain_more(self, fit: _Fit) -> bool:
        """The blend undoes offsets exactly, so gains would only harm tiles that differ by those."""
        tiles, _, values, pairs = self._samples
        factors = np.exp(fit.gains[tiles] + fit.shade[..., None])
        plain, matched = (
            np.subtract(*values),
            np.subtract(*(values * factors / factors.mean(axis=0))),
        )
        left, left_matched = (
            self._quantile(abs(each - _medians(each, pairs)), 0.75) for each in (plain, matched)
        )
        return left_matched > 1.1 * left + 0.01 * self._quantile(abs(plain), 0.5)


def _medians(values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """For each sample, that of its pair. `pairs` is sorted."""
    counts = np.bincount(pairs)
    middles = (counts.cumsum() - (counts + 1) // 2)[pairs]
    return np.stack([each[np.lexsort((each, pairs))[middles]] for each in values.T], axis=1)


def match_exposures(
    mosaic: Mosaic, thumbnails: list[Thumbnail], cell_count: int
) -> list[Exposure] | None:
    """None if the overlaps give no cause to multiply."""
    clipped = _CLIPPED * (top := _sensors_top(thumbnails))
    if (samples := _sample(mosaic, thumbnails, cell_count, clipped)) is None:
        return None
    fitter = _Fitter(mosaic, samples)
    if fitter.offsets_explain_more(fit := fitter.best()):
        return None
    none = np.zeros(mosaic.channels)
    found = [
        Exposure(gains, fit.shadings.get(size), tile.box.size, top, none)
        for gains, tile, size in zip(np.exp(fit.gains), mosaic.tiles, fitter.sizes, strict=True)
    ]
    # Tiles that overlaps join keep their brightness. A scale for each channel would tint them.
    count, parts = connected_components(fitter.G.T @ fitter.G, directed=False)
    (before, after), brightest = np.zeros((2, count)), np.zeros((count, mosaic.channels))
    for part, thumbnail, exposure in zip(parts, thumbnails, found, strict=True):
        matched = np.fmax(exposure.applied_to(thumbnail), 0)
        before[part] += np.fmax(thumbnail.means, 0).sum(dtype=np.float64)
        after[part] += matched.sum(dtype=np.float64)
        brightest[part] = np.maximum(brightest[part], matched.max(0, initial=0).max(0, initial=0))
    scales = np.divide(before, after, out=np.ones_like(after), where=after > 0)
    for k, (part, (cells, _, means, _)) in enumerate(zip(parts, thumbnails, strict=True)):
        counts = np.bincount(np.flatnonzero(means >= clipped) % len(none), minlength=len(none))
        # A blown area is as bright as anything in the mosaic.
        whites = (counts > _BLOWN * cells.size) * (scales[part] * brightest[part]).clip(max=top)
        found[k] = found[k]._replace(gains=found[k].gains * scales[part], whites=whites)
    return found
