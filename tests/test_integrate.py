"""`integrate`, and through it the weighted solver, against SciPy's direct solution."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import fastpie
from fastpie._solvers.weighted.lattice import WeightedOperator
from fastpie._solvers.weighted.solver import WeightedSolver

from . import weighted_reference as reference
from .weighted_reference import differences_of, edges_within

SIZE = 150


def field(shape, random, wrap=(), channels=()):
    """Differences of a smooth surface, with noise that no surface has."""
    surface = gaussian_filter(random.normal(size=shape + channels), 8, axes=range(len(shape)))
    steps = differences_of(surface / (np.ptp(surface) or 1), len(shape), wrap)
    return [each + 0.01 * random.normal(size=each.shape) for each in steps]


def assert_within(result, exact, tol):
    assert np.array_equal(np.isnan(result), np.isnan(exact))
    known = ~np.isnan(exact)
    if known.any():
        assert abs(result - exact)[known].max() <= tol * np.ptp(exact[known]) + 1e-13


def hard_weights(name, random):
    rows, cols = np.indices((SIZE, SIZE))
    turns = np.hypot(rows - 75, cols - 75) / 5 - np.arctan2(rows - 75, cols - 75) / (2 * np.pi)
    blobs = gaussian_filter(random.normal(size=rows.shape), 2) > 0
    masks = {
        "plain": rows >= 0,
        "slits": (cols % 7 > 0) | np.where(cols % 14, rows < 2, rows > SIZE - 3),
        "spiral": turns % 1 > 0.3,
        "islands": (rows % 3 > 0) & (cols % 3 > 0),
    }
    if name in masks:
        return edges_within(masks[name])
    return [
        {
            "missing": random.random(inside.shape) > 0.3,
            "scattered": 10 ** random.uniform(-6, 0, inside.shape),
            "weak rims": np.where(inside | outside, 1, 1e-6),
            "one weak axis": np.full(inside.shape, 1e-6**axis),
        }[name]
        for axis, (inside, outside) in enumerate(
            zip(edges_within(blobs), edges_within(~blobs), strict=True)
        )
    ]


# With the iterations that an error of 1e-8 may take: about a quarter more than it does.
HARD = {
    "plain": 16,
    "slits": 21,
    "spiral": 30,
    "islands": 6,
    "missing": 27,
    "scattered": 36,
    "weak rims": 45,
    "one weak axis": 40,
}


@pytest.mark.parametrize("name", HARD)
def test_hard_weights(name):
    random = np.random.default_rng(0)
    weights, v = hard_weights(name, random), field((SIZE, SIZE), random)
    exact = reference.integrate(v, weights)
    for tol in 1e-2, 1e-4, None:
        assert_within(fastpie.integrate(v, weights=weights, tol=tol), exact, tol or 1e-8)

    D, values, w = reference.terms(exact.shape, v, weights)
    b, log = (D.T @ (w * values[:, 0])).reshape(exact.shape), []
    solver = WeightedSolver(WeightedOperator(exact.shape, weights), 1)
    solver.solve(lambda out: np.copyto(out, b), 1e-8 * np.nanmax(exact), 1, log)
    assert 1 <= len(log) <= HARD[name]


@pytest.mark.parametrize("seed", [26, 55, 73])
def test_regions_on_thin_bridges_meet_every_tol(seed):
    """They lag while the rest converges fast, which a hopeful rule for stopping misses."""
    random = np.random.default_rng(seed)
    weights = edges_within(gaussian_filter(random.normal(size=(120, 120)), 2) < 0.02)
    v = differences_of(np.kron(random.random((3, 3)), np.ones((40, 40))), 2)
    exact = reference.integrate(v, weights)
    for tol in np.geomspace(0.05, 1e-5, 25):
        assert_within(fastpie.integrate(v, weights=weights, tol=tol), exact, tol)


def random_problem(seed, longest):
    random = np.random.default_rng(seed)
    dimensions = int(random.choice([2, 3]))
    lengths = [1, 2, 3, *random.integers(4, longest if dimensions == 2 else 14, 6).tolist()]
    shape = tuple(random.choice(lengths, dimensions).tolist())
    wrap = tuple(axis for axis in range(dimensions) if random.random() < 0.4)
    channels = [(), (), (1,), (2,)][random.integers(4)]
    v = field(shape, random, wrap, channels)
    options = {"wrap": wrap}
    for each in v:
        each[random.random(each.shape) < random.choice([0, 0.1, 0.3])] = np.nan
    if random.random() < 0.6:
        options["weights"] = [
            10 ** random.uniform(-6, 0, each.shape[:dimensions] if seed % 3 else None) for each in v
        ]
    if random.random() < 0.6:
        given = random.random(shape + channels) < random.choice([0.05, 1])
        options["data"] = np.where(given, 100 + random.normal(size=given.shape), np.nan)
        options["data_weight"] = random.choice([0, 1e-6, 1, 1e6, np.inf], shape if seed % 2 else ())
    return v, options


@pytest.mark.parametrize("first", range(0, 80, 40))
def test_random_problems(first):
    for seed in range(first, first + 40):
        v, options = random_problem(seed, 50)
        tol = [1e-3, 1e-8][seed // 6 % 2]
        result = fastpie.integrate(v, tol=tol, **options)
        assert_within(result, reference.integrate(v, **options), tol)


def test_constant_coefficients_need_no_iteration(monkeypatch):
    monkeypatch.setattr("fastpie._integrate.WeightedSolver", None)
    monkeypatch.setattr("fastpie._solvers.weighted.transforms._CELLS_AT_ONCE", 50)
    for seed in range(24):
        random, dtype = np.random.default_rng(seed), [np.float32, np.float64][seed % 2]
        shape = (9, *random.choice([1, 2, 7, 12], 1 + seed % 3 // 2).tolist())[
            :: (-1) ** (seed // 12)
        ]
        wrap, channels = (
            tuple(np.flatnonzero(random.random(len(shape)) < 0.4)),
            (2,) * (seed % 5 == 0),
        )
        v = [each.astype(dtype) for each in field(shape, random, wrap, channels)]
        options = {
            "wrap": wrap,
            "weights": [np.full(v[0].shape[: len(shape)], 3.0), 0.1, 1][: len(v)],
        }
        if seed % 4 > 1:
            options |= {"data": random.random(shape + channels), "data_weight": 10.0 ** -(seed % 7)}
        result = fastpie.integrate(v, **options)
        assert result.dtype == dtype
        assert_within(result, reference.integrate(v, **options), [1e-4, 1e-8][seed % 2])


def test_the_manuals_recipe_for_normals_does_not_spike():
    y, x = np.mgrid[-45:45, -45:45]
    sphere = np.sqrt(np.where(y * y + x * x < 40**2, 40**2 - y * y - x * x, np.nan))
    normals = np.dstack([y, x, sphere]) / 40 + np.random.default_rng(0).normal(0, 0.02, (90, 90, 3))
    page = (Path(__file__).parents[1] / "docs/fields.md").read_text(encoding="utf-8")
    names = {"fastpie": fastpie, "normals": normals}
    exec(page[page.index("below, beside =") :].partition("```")[0], names)
    assert np.nanmax(abs(names["depth"] - sphere + np.nanmean(sphere))) < 5


def test_nan_in_a_later_channel_drops_the_term_for_all():
    v = field((6, 7), np.random.default_rng(0), (), (2,))
    v[1][3, 2, 1] = np.nan
    assert_within(fastpie.integrate(iter(v)), reference.integrate(v), 1e-8)


def test_float32_rounding_that_adds_up_is_noticed():
    """Curl that no surface has, in a pattern that rounds alike all over one half."""
    v = [np.zeros((3, 3000), np.float32), np.zeros((4, 2999), np.float32)]
    v[0][:, :1500], v[1][:, :1500] = [[0.1], [0.7], [-0.3]], [[0.3], [-0.9], [0.11], [0.49]]
    v[1][:, 1::2] *= -1
    assert_within(fastpie.integrate(v), reference.integrate(v), 1e-4)


def test_depth_known_only_on_an_object():
    rows, cols = np.indices((60, 70))
    depth = np.sqrt(
        np.where((squared := 700 - (rows - 30) ** 2 - (cols - 33) ** 2) > 0, squared, 0)
    )
    depth[depth == 0] = np.nan
    v = [np.diff(depth.astype(np.float32), axis=axis) for axis in (0, 1)]
    v[0][30, 30] = np.nan
    before = [each.copy() for each in v]
    result = fastpie.integrate(v)
    assert result.dtype == np.float32
    assert_within(result, depth - np.nanmean(depth), 1e-4)
    assert all(np.array_equal(a, b, equal_nan=True) for a, b in zip(v, before, strict=True))
    masked = [np.ma.masked_equal(np.nan_to_num(each, nan=-9999), -9999) for each in v]
    assert np.array_equal(fastpie.integrate(masked), result, equal_nan=True)
    assert fastpie.integrate([v[0], v[1].astype(float)]).dtype == np.float64


def test_fixed_pixels_are_exact_and_constants_are_found():
    flat = [np.zeros((8, 9), int), np.zeros((9, 8), int)]
    data = np.full((9, 9), np.nan)
    data[0], data[-1] = 1e9 + 0.1, 1e9 + 8.1
    result = fastpie.integrate(flat, data=data, data_weight=np.inf)
    assert np.array_equal(result[[0, -1]], data[[0, -1]])
    assert abs(result - data[0] - np.arange(9)[:, None]).max() < 1e-6
    assert (fastpie.integrate(flat, data=7.1) == 7.1).all()
    assert (fastpie.integrate(flat) == 0).all()


@pytest.mark.parametrize(("values", "weights"), [(1e200, 1e300), (1e-200, 1e-300)])
def test_units_do_not_matter(values, weights):
    v = field((20, 21), np.random.default_rng(0))
    result = fastpie.integrate(
        [each * values for each in v], weights=[weights, weights / 2], data=0, data_weight=weights
    )
    assert_within(result / values, reference.integrate(v, [1, 0.5], 0), 1e-8)


@pytest.mark.parametrize("weak", [1e-8, 1e-11, 1e-13, 1e-16, 1e-25, 1e-60, 1e-310])
def test_a_very_weak_bridge_is_crossed_or_refused(weak):
    """Two noisy halves and one edge between them, whose difference the minimum must meet."""
    v = field((16, 32), np.random.default_rng(0))
    across = np.ones(v[1].shape)
    across[:, 15], across[5, 15] = 0, 1
    exact = reference.integrate(v, [1, across])
    across[5, 15] = weak
    try:
        assert_within(fastpie.integrate(v, weights=[1, across]), exact, 1e-8)
    except fastpie.ConvergenceError:
        assert weak < 1e-11


def test_a_tol_beyond_float64_raises():
    with pytest.raises(fastpie.ConvergenceError, match="larger tol"):
        fastpie.integrate(field((20, 20), np.random.default_rng(0)), tol=1e-25)


def test_result_does_not_depend_on_workers():
    random = np.random.default_rng(0)
    v = [random.normal(size=(601, 451)) for _ in range(2)]
    weights = [random.random(each.shape) for each in v]
    one, three = (
        fastpie.integrate(v, weights=weights, wrap=(0, 1), tol=0.01, workers=n) for n in (1, 3)
    )
    assert np.array_equal(one, three)


DOWN, RIGHT = np.zeros((3, 5)), np.zeros((4, 4))
HUGE = np.broadcast_to(0.0, (10**5, 10**5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"differences": 3}, "differences must be a list"),
        ({"differences": [DOWN]}, "2 or 3 arrays"),
        ({"differences": [RIGHT, DOWN]}, r"\(4, 4\), \(3, 5\)"),
        ({"differences": [DOWN, RIGHT[..., None]]}, "fit no array"),
        ({"differences": [DOWN, RIGHT + 1j]}, r"differences\[1\].*complex"),
        ({"differences": [DOWN, RIGHT + np.inf]}, r"differences\[1\] has infinity.*\(0, 0\)"),
        ({"differences": [HUGE, HUGE], "wrap": (0, 1)}, "too large for memory"),
        ({"wrap": (1,)}, "fit no array"),
        ({"wrap": (2,)}, "wrap must be"),
        ({"wrap": True}, "wrap must be"),
        ({"weights": 1}, "weights must be a list"),
        ({"weights": [1, 1, 1]}, "2 in all"),
        ({"weights": [1, -np.eye(4)[::-1]]}, r"weights\[1\] has -1.0 at \(0, 3\)"),
        ({"weights": [np.nan, 1]}, r"weights\[0\] has nan"),
        ({"weights": [np.inf, 1]}, r"weights\[0\] has inf"),
        ({"weights": [RIGHT, 1]}, r"shape \(3, 5\)"),
        ({"data": DOWN}, r"result's shape \(4, 5\)"),
        ({"data": np.inf}, "data has infinity"),
        ({"data": 0, "data_weight": -1}, "data_weight has -1"),
        ({"data": 0, "data_weight": DOWN}, "data_weight must be"),
        ({"tol": 0}, "tol"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        fastpie.integrate(**{"differences": [DOWN, RIGHT]} | arguments)
