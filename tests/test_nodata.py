"""Unknown pixels: `nodata` and masked arrays."""

import pickle
import sys

import numpy as np
import pytest
import zarr
from scipy import ndimage
from scipy.sparse.linalg import spsolve

import fastpie
from fastpie import InputError, Region, assemble, clone_many, seamless_clone, solve_poisson

from . import reference
from .scenes import MODES, SOLVERS, pair, picture, zoo

pytestmark = pytest.mark.filterwarnings("error::fastpie.InputWarning")
same = np.testing.assert_array_equal

SIZE = (22, 26)
BLOB = zoo(SIZE)["blob"]
LEFT = np.broadcast_to(np.arange(26) < 7, SIZE)  # It crosses the blob's rim.
SPOT = np.pad(np.ones((3, 4), bool), ((9, 10), (11, 11)))  # It lies inside the blob.
NODATA = {"uint8": 0, "uint16": 65535, "float32": np.nan, "float64": -9999, "int16": -32768}
NODATA |= {"float16": np.nan, "int32": -(2**31), "int8": 127, "uint32": 2**32 - 1}


def marked(image, unknown, nodata):
    image = image.copy()
    image[unknown] = nodata
    return image


def masked(image, unknown):
    hidden = np.broadcast_to(unknown.T, image.T.shape).T.copy()
    return np.ma.masked_array(marked(image, unknown, 99), hidden)


def check(result, target, expected, nodata=None):
    """The solved pixels meet the default tol, and the others are the target's."""
    exact, spread, solved = expected
    result, target = np.asarray(result), np.asarray(target)
    assert result.dtype == target.dtype
    same(result[~solved], target[~solved])
    if result.dtype.kind == "f":
        allowed = (1e-8 if result.dtype == np.float64 else 1e-4) * spread
        allowed += 4 * np.finfo(result.dtype).eps * abs(exact[solved]).max(initial=1)
    else:
        exact = exact.clip(np.iinfo(result.dtype).min, np.iinfo(result.dtype).max)
        allowed = 1.01 + (0 if nodata is None else abs(exact[solved] - nodata) < 1.01)
    assert (abs(result[solved] - exact[solved]) <= allowed).all()
    if nodata is not None:
        assert not (np.atleast_3d(result)[solved] == nodata).all(axis=1).any()


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_hole_beside_unknown_heights(solver):
    heights = np.full((30, 40), 500.0)
    heights[:, :10], hole = -9999, np.pad(np.ones((10, 10), bool), ((10, 10), (10, 20)))
    heights[hole] = 0
    filled = solve_poisson(np.ma.masked_equal(heights, -9999), hole, solver=solver)
    same(filled.mask, heights == -9999)
    same(filled.data, np.where(hole, 500, heights))
    assert filled.fill_value == -9999

    heights[:, :10] = np.nan
    with pytest.raises(InputError, match="NaN"):
        solve_poisson(heights, hole, solver=solver)
    same(solve_poisson(heights, hole, nodata=np.nan, solver=solver), np.where(hole, 500, heights))


def test_a_cut_out():
    source, target = np.uint8(150 * BLOB), np.full(SIZE, 120, np.uint8)
    with pytest.warns(fastpie.InputWarning, match="nodata=0"):
        assert seamless_clone(source, target, BLOB).max() == 255
    same(seamless_clone(source, target, BLOB, nodata=0), target)
    same(seamless_clone(np.ma.masked_equal(source, 0), target, BLOB), target)
    assert seamless_clone(source, target, BLOB, nodata=-1).max() == 255  # And no warning.


def test_with_no_mask_the_known_source_is_selected():
    source, target = pair((*SIZE, 3))
    expected = reference.clone_with_unknown(source, target, BLOB, no_source=~BLOB)
    check(seamless_clone(masked(source, ~BLOB), target), target, expected)
    with pytest.warns(fastpie.EmptySelectionWarning, match="known part"):
        same(seamless_clone(0 * source, target, nodata=0), target)


def random_case(seed):
    rng = np.random.default_rng(seed)
    dtype = np.dtype(list(NODATA)[seed % len(NODATA)])
    sizes, channels = rng.integers(5, 17, (2, 2)), [(), (3,), (3,), (5,)][rng.integers(4)]
    offset = tuple(rng.integers(-2, 3, 2).tolist())
    if rng.random() < 0.3:
        sizes[0], offset = sizes[1], (0, 0)

    def blots(size, shares):
        noise = ndimage.gaussian_filter(rng.random(size), rng.choice([0, 1.5]))
        return noise.argsort(axis=None).argsort().reshape(size) < rng.choice(shares) * noise.size

    top = 1 if dtype.kind == "f" else min(np.iinfo(dtype).max - 2, 60_000)
    images = [(1 + top * rng.random((*size, *channels))).astype(dtype) for size in sizes]
    mask = blots(sizes[0], [0.4, 0.8, 1])
    mask[2, 2] = True
    options = {"mode": rng.choice(MODES).item()}
    if rng.random() < 0.3:
        options["falloff"] = rng.choice([1e-6, 2, 300]).item()
    if channels == (3,) and rng.random() < 0.2:
        options["monochrome"] = True
    known = {"no_source": blots(sizes[0], [0, 0.3, 0.9]), "no_target": blots(sizes[1], [0, 0.3, 1])}
    if rng.random() < 0.3:
        known["no_target"] &= reference.onto(sizes[1], mask, offset)
    if rng.random() < 0.3:
        known["weights"] = mask * rng.uniform(0.1, 1, mask.shape)
    return images, mask, offset, options, known, rng


@pytest.mark.parametrize("seed", range(90))
def test_random_cases(seed):
    (source, target), mask, offset, options, known, rng = random_case(seed)
    nodata = NODATA[target.dtype.name] if rng.random() < 0.6 else None
    source, target = (
        masked(image, unknown) if nodata is None else marked(image, unknown, nodata)
        for image, unknown in ((source, known["no_source"]), (target, known["no_target"]))
    )
    plain = np.asarray(source), np.asarray(target)
    expected = reference.clone_with_unknown(*plain, mask, offset, **options, **known)
    mask, before = known.get("weights", mask), target.copy()
    options |= {"soft": "weights" in known, "nodata": nodata, "solver": rng.choice(SOLVERS).item()}
    first = target.ndim == 3 and rng.random() < 0.3
    front, back = (np.moveaxis(each, -1, 0) if first else each for each in (source, target))
    out = [None, None, back, np.zeros_like(back)][rng.integers(4)]
    mask = Region(mask) if rng.random() < 0.3 else mask
    result = seamless_clone(
        front, back, mask, offset, channel_axis=2 - 2 * first, out=out, **options
    )
    assert out is None or result is out
    result = np.moveaxis(result, 0, -1) if first else result
    check(result, before, expected, nodata)
    assert isinstance(result, np.ma.MaskedArray) == (nodata is None)
    if nodata is None:
        same(result.mask, masked(before.data, known["no_target"] & ~expected[2]).mask)
    if out is not back:
        same(np.asarray(target), np.asarray(before))
        same(np.ma.getmask(target), np.ma.getmask(before))


def test_a_floating_part_takes_its_level_from_what_is_known():
    nan = np.nan
    target = np.array([[10, 30, nan, nan, nan, nan, nan, nan, nan]])
    source = np.array([[1, 2, 6, 0, 7, 9, 0, nan, nan]])
    mask = np.array([[1, 1, 1, 0, 1, 1, 0, 1, 1]], bool)
    for solver in "auto", "direct":
        result = seamless_clone(source, target, mask, nodata=nan, solver=solver)
        np.testing.assert_allclose(result, [[19.5, 20.5, 24.5, nan, 7, 9, nan, nan, nan]])


@pytest.mark.parametrize("solver", ["auto", "direct"])
def test_a_weak_falloff_alone_places_a_part(solver):
    source, target = pair(SIZE, "float64")
    target[~BLOB] = np.nan
    result = seamless_clone(source, target, BLOB, nodata=np.nan, falloff=3e4, solver=solver)
    assert abs(result - source)[BLOB].max() < 1e-9


@pytest.mark.parametrize(("nodata", "peak", "moved"), [(0, 10, 1), (255, 250, 254)])
def test_a_solved_integer_moves_off_nodata(nodata, peak, moved):
    source, target = np.full((2, 5, 5), 128, np.uint8)
    source[2, 2], target[...] = peak, peak
    assert seamless_clone(source, target, source == peak, nodata=nodata)[2, 2] == moved


def test_one_channel_decides_only_for_nan_and_masks():
    source, target = pair((*SIZE, 3), "float64")
    expected = reference.clone_with_unknown(source, target, BLOB & ~LEFT, no_target=LEFT)
    partly = target.copy()
    partly[LEFT, 1] = np.nan
    check(seamless_clone(source, partly, BLOB & ~LEFT, nodata=np.nan), partly, expected)
    check(seamless_clone(source, np.ma.masked_invalid(partly), BLOB & ~LEFT), partly, expected)
    partly[LEFT, 1] = -1
    expected = reference.clone_with_unknown(source, partly, BLOB & ~LEFT)
    with pytest.warns(fastpie.InputWarning, match="-1 in channel 1"):
        check(seamless_clone(source, partly, BLOB & ~LEFT, nodata=-1), partly, expected)


@pytest.mark.parametrize("no_target", [LEFT & False, LEFT])
def test_other_dtypes_and_alpha_in_the_source(no_target):
    source, target = picture((*SIZE, 4), "float32", 1), picture((*SIZE, 3), seed=2)
    source[..., 3] = opaque = np.arange(26) < 18
    source[SPOT, :3] = 9999  # Not a sign of 0..255.
    known = {"no_source": SPOT, "no_target": no_target, "opaque": np.tile(opaque, (22, 1))}
    back = masked(target, no_target)
    expected = reference.clone_with_unknown(source[..., :3], target, BLOB, **known)
    check(seamless_clone(source, back, BLOB, nodata=9999), back, expected)


def test_unknown_pixels_inside_or_out_of_reach_need_no_other_solver(monkeypatch):
    monkeypatch.setitem(sys.modules, "fastpie._solvers.weighted.solver", None)
    source, target = pair(SIZE)
    holes = masked(source, LEFT), masked(target, SPOT | ~ndimage.binary_dilation(BLOB))
    for options in {}, {"mode": "mixed"}, {"falloff": 3}:
        known = {"no_source": LEFT, "no_target": holes[1].mask}
        expected = reference.clone_with_unknown(source, target, BLOB, **known, **options)
        check(seamless_clone(*holes, BLOB, **options), holes[1], expected)


@pytest.mark.parametrize("seed", range(16))
def test_a_free_rim_meets_tol_on_either_route(seed, routes):
    """Fingers with free sides and few fixed pixels are where multigrid could stop too soon."""
    rng, size = np.random.default_rng(seed), (70, 90)
    mask = zoo(size)[["blob", "ring", "slits", "maze"][seed % 4]]
    if seed % 4 > 1:  # One gap is thin enough to slow the cycles, and not to rule them out.
        mask[: 36 + 8 * (seed // 8)] = mask[50:] = False
        mask[30:50, 20:70] |= np.arange(30, 50)[:, None] != 38
    unknown = ~mask & (np.indices(size)[1] < rng.choice([30, 60, 69]))
    unknown[rng.integers(70), rng.integers(90)] = True
    dtype, mode = ["uint8", "float32", "uint16"][seed % 3], MODES[seed // 4 % 3]
    source, target = pair(size, dtype)
    expected = reference.clone_with_unknown(source, target, mask, mode=mode, no_target=unknown)
    back = masked(target, unknown)
    check(seamless_clone(source, back, mask, mode=mode), back, expected)
    assert routes()[0] == "spans" or seed % 4


def test_unknown_pixels_out_of_reach_keep_the_planes(routes):
    (source, target), mask = pair((*SIZE, 3)), np.roll(SPOT, 2)
    expected = reference.clone_with_unknown(source, target, mask)
    back = marked(target, LEFT, 0)
    check(seamless_clone(marked(source, LEFT, 0), back, mask, nodata=0), back, expected, 0)
    back = masked(target, LEFT)
    check(result := seamless_clone(source, back, mask), back, expected)
    same(result.mask, back.mask)
    assert routes() == ["planes", "planes"]


def test_a_region_follows_the_unknown_pixels():
    (source, target), region = pair(SIZE, "float64"), Region(BLOB)
    for unknown in LEFT, LEFT[:, ::-1], LEFT & False, LEFT:
        back = marked(target, unknown, -1)
        expected = reference.clone_with_unknown(source, target, BLOB, no_target=unknown)
        check(seamless_clone(source, back, region, nodata=-1), back, expected)


@pytest.mark.parametrize("soft", [False, True])
def test_a_robust_rim_judges_only_what_is_known(soft):
    source, target = np.full((2, *SIZE), [[[40.0]], [[100.0]]])
    target[10:12, 20:][~BLOB[10:12, 20:]] = 250  # A hair that ends at the rim.
    target[:, :13], mask = np.nan, BLOB * (0.9 if soft else 1)
    options = {"nodata": np.nan, "soft": soft}
    assert seamless_clone(source, target, mask, **options)[BLOB].max() > 130
    assert abs(seamless_clone(source, target, mask, robust=True, **options)[BLOB] - 100).max() < 16


def test_guidance_toward_unknown_pixels_is_not_used():
    wanted, target = pair((*SIZE, 3), "float64")
    wanted[LEFT & ~BLOB], target[LEFT] = np.nan, np.nan
    guidance = [np.diff(wanted, axis=axis) for axis in (0, 1)]
    expected = reference.clone_with_unknown(
        0 * target, target, BLOB, no_target=LEFT, guidance=guidance, no_source=BLOB | True
    )
    check(solve_poisson(target, BLOB, guidance, nodata=np.nan), target, expected)
    hidden = [np.diff(masked(wanted, SPOT), axis=axis) for axis in (0, 1)]
    with pytest.raises(InputError, match="masked"):
        solve_poisson(target, BLOB, hidden, nodata=np.nan)


@pytest.mark.parametrize("no_target", [LEFT, SPOT, LEFT & False], ids=["rim", "inside", "none"])
def test_assemble(no_target):
    source, target = pair((*SIZE, 3), "float64")
    known = {"no_source": np.roll(SPOT, 2), "no_target": no_target}
    exact, _, solved = reference.clone_with_unknown(source, target, BLOB, (0, 1), "mixed", **known)
    images = marked(source, known["no_source"], -1), masked(target, no_target)
    system = pickle.loads(pickle.dumps(assemble(*images, BLOB, (0, 1), mode="mixed", nodata=-1)))
    same((system.rows, system.cols), solved.nonzero())
    np.testing.assert_allclose(spsolve(system.A, system.b), exact[solved], atol=1e-10)
    for solver in SOLVERS:
        solution = system.solve(solver=solver)
        np.testing.assert_allclose(solution.x, exact[solved], atol=2e-8)
        assert solution.iterations == len(solution.errors) > 0
    assert solution.solver == ("multigrid" if no_target is LEFT else "sor")


@pytest.mark.parametrize("solver", ["auto", "direct"])
def test_a_system_with_a_floating_part(solver):
    target = np.array([[5, 1, -1, 1, 1, -1, -1]], float)
    source, mask = np.array([[0, 2, 0, 4, 7, 0, -1.0]]), np.array([[0, 1, 0, 1, 1, 0, 1]], bool)
    system = assemble(source, target, mask, nodata=-1)
    same(system.cols, [1, 3, 4])
    np.testing.assert_allclose(system.solve(solver=solver).x.ravel(), [7, -1.5, 1.5])
    with pytest.raises(InputError, match="sum to 0"):
        system.solve([1, 1, 1], solver=solver)


def test_many():
    source, target = pair((*SIZE, 3))
    unknown = [LEFT, SPOT, ~BLOB]
    items = [masked(target, each) for each in unknown]
    stack, own, shared = (np.ma.stack(items) for _ in range(3))
    results = [
        clone_many([source], items, BLOB),
        clone_many([source], stack, BLOB),
        clone_many([source], stack, BLOB, out=np.ma.zeros(stack.shape, np.uint8)),
        clone_many([source], own, BLOB, out=own),
        clone_many([source], shared, BLOB, out=shared[::-1]),
    ]
    by_value = clone_many([source], stack.filled(255), BLOB, nodata=255)
    for k, item in enumerate(items):
        expected = reference.clone_with_unknown(source, target, BLOB, no_target=unknown[k])
        check(by_value[k], item.filled(255), expected, 255)
        for result in results:
            check(result[k], item, expected)
            same(result[k].mask, item.mask & ~BLOB[..., None])


def test_an_error_names_its_pixel_and_leaves_out_alone():
    source, target = pair(SIZE, "float64")
    stack = np.ma.stack([masked(target, LEFT)] * 2)
    stack[1][BLOB[:, 12].argmax() - 1, 12] = np.inf
    before = stack.copy()
    with pytest.raises(InputError, match=rf"item 1: target .*\({BLOB[:, 12].argmax() - 1}, 12\)"):
        clone_many([source], stack, BLOB, out=stack)
    same((stack.data, stack.mask), (before.data, before.mask))
    for nodata in "0", True, (0, 0, 0):
        with pytest.raises(fastpie.InputTypeError, match="nodata"):
            seamless_clone(source, target, nodata=nodata)


def test_a_huge_stored_target_is_scanned_only_in_reach():
    source, target = pair(SIZE)
    stored = zarr.create_array({}, shape=(10**6, 10**6), chunks=(64, 64), dtype="u1", fill_value=0)
    window, target = np.s_[5000:5022, 7000:7026], marked(target | 1, LEFT, 0)
    stored[window] = target
    assert seamless_clone(source | 1, stored, BLOB, (5000, 7000), nodata=0, out=stored) is stored
    expected = reference.clone_with_unknown(source | 1, target, BLOB, no_target=LEFT)
    check(stored[window], target, expected, 0)


EDITS = {
    "color_change": {"gains": 2},
    "decolorize": {},
    "flatten_texture": {"edges": SPOT},
    "illumination_change": {},
}


@pytest.mark.parametrize("name", EDITS)
def test_other_edits_refuse_masked_pixels_that_they_would_read(name):
    edit, image, far = getattr(fastpie, name), picture((*SIZE, 3)), ~ndimage.maximum_filter(BLOB, 3)
    for unknown in SPOT, ndimage.binary_dilation(BLOB) & ~BLOB:
        with pytest.raises(InputError, match="masked pixel at"):
            edit(masked(image, unknown), BLOB, **EDITS[name])
    given = masked(image, far)
    given.data[far] = 1, 20, 250
    result = edit(given, BLOB, **EDITS[name])
    same(result.mask, given.mask)
    same(result.data[far], given.data[far])
    same(result.data[~far], edit(image, BLOB, **EDITS[name])[~far])


def test_a_tile_needs_every_pixel():
    with pytest.raises(InputError, match=r"masked pixel at \(row, column\) \(9, 11\)"):
        fastpie.seamless_tile(masked(picture(SIZE), SPOT))


@pytest.mark.parametrize("options", [{"scale": 1.5, "rotate": 20}, {"flip": True, "rotate": 90}])
def test_a_transform_keeps_a_source_masked(options):
    source = masked(np.full((*SIZE, 3), 40, np.uint8), SPOT)
    part = fastpie.transform_source(source, BLOB, **options)
    assert part.source.dtype == np.uint8 and (part.source.compressed() == 40).all()
    area = SPOT.sum() * options.get("scale", 1) ** 2
    assert abs(part.source.mask[..., 0].sum() - area) <= area / 5
