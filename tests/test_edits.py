"""Each edit against its definition, solved by least squares in SciPy."""

import numpy as np
import pytest
from skimage.feature import canny

import fastpie

from . import reference
from .scenes import DTYPES, MASKS, SOLVERS, in_turn, picture, zoo

SIZE = (45, 58)
LUMA = [0.299, 0.587, 0.114]
EDGES = np.random.default_rng(0).random(SIZE) < 0.2
BLOB = zoo(SIZE)["blob"]


def diffs(image):
    return [np.diff(image.astype(float), axis=axis) for axis in (0, 1)]


def stored(values, dtype):
    return (values.round() if np.dtype(dtype).kind == "u" else values).astype(dtype)


def fill(image, mask):
    return reference.guided(image, mask, *diffs(0 * image))


def field(image):
    """Not the gradient of any image."""
    rng, top = np.random.default_rng(5), reference.white(image.dtype)
    return [rng.normal(0, 0.1 * top, each.shape) for each in diffs(image)]


def decolorize(image, mask):
    grey = stored(image.astype(float) @ LUMA, image.dtype)
    return reference.guided(np.dstack([grey] * 3), mask, *diffs(image))


def flatten(image, mask, edges=EDGES):
    down, across = diffs(np.atleast_3d(image))
    kept = (edges[1:] | edges[:-1])[..., None], (edges[:, 1:] | edges[:, :-1])[..., None]
    return reference.guided(image, mask, down * kept[0], across * kept[1])


def relight(image, mask, strength=0.2, scale=0.2):
    offset = reference.white(image.dtype) / 255
    logs = np.log(np.atleast_3d(image).astype(float) + offset)
    down, across = np.diff(logs, axis=0, append=logs[-1:]), np.diff(logs, 1, 1, append=logs[:, -1:])
    norm = np.hypot(down, across)
    gain = (scale * norm[mask].mean(axis=0) / np.where(norm > 0, norm, 1)) ** strength
    solved = reference.guided(logs, mask, (gain * down)[:-1], (gain * across)[:, :-1])
    return (np.exp(solved) - offset).reshape(image.shape)


# Each edit as fastpie's call and as its definition.
EDITS = {
    "fill": (fastpie.solve_poisson, fill),
    "field": (
        lambda image, mask, **options: fastpie.solve_poisson(
            image, mask, field(image[..., :3]), **options
        ),
        lambda image, mask: reference.guided(image, mask, *field(image)),
    ),
    "recolor": (
        lambda image, mask, **options: fastpie.color_change(image, mask, (3, -0.5, 1), **options),
        lambda image, mask: reference.guided(image, mask, *diffs(image * np.array([3, -0.5, 1]))),
    ),
    "decolorize": (fastpie.decolorize, decolorize),
    "flatten": (
        lambda image, mask, **options: fastpie.flatten_texture(image, mask, edges=EDGES, **options),
        flatten,
    ),
    "relight": (fastpie.illumination_change, relight),
}


def photo(dtype, mask=BLOB, channels=(3,)):
    """With one white pixel in the selection, which sets the white of a float image."""
    image = picture((*mask.shape, *channels), dtype)
    image[tuple(np.argwhere(mask)[0])] = reference.white(dtype)
    return image


def check(result, exact, spread=1):
    reference.assert_meets(result, (exact, spread * reference.white(result.dtype)))


@pytest.mark.parametrize(("name", "edit", "dtype"), in_turn(MASKS, EDITS, DTYPES))
def test_every_mask(edit, name, dtype):
    call, definition = EDITS[edit]
    mask = zoo(SIZE)[name]
    image = photo(dtype, mask)
    before, result = image.copy(), call(image, mask)
    check(result, definition(image, mask), 3.5 if edit == "recolor" and "float" in dtype else 1)
    assert result.dtype == dtype and np.array_equal(image, before)
    assert edit == "decolorize" or np.array_equal(result[~mask], image[~mask])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("edit", EDITS)
def test_solvers_alpha_region_and_out(edit, solver):
    call, definition = EDITS[edit]
    image = np.asfortranarray(photo("uint16", channels=(4,)).astype(">u2"))
    image[20:30, :, 3] = 0
    before = image.copy()
    assert call(image, fastpie.Region(BLOB), solver=solver, workers=1, out=image) is image
    check(image[..., :3], definition(before[..., :3], BLOB))
    assert np.array_equal(image[..., 3], before[..., 3])


@pytest.mark.parametrize("edit", [name for name in EDITS if name != "flatten"])
def test_many_blocks_on_several_threads(edit):
    call, definition = EDITS[edit]
    mask = zoo((330, 400))["two edges"]
    image = photo("uint8", mask)
    result = call(image, mask, workers=3)
    check(result, definition(image, mask))
    assert np.array_equal(result, call(image, mask, workers=1))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (2, 2, 1), (7, 8, 6)])
def test_thin_grey_and_multispectral_images(shape):
    mask = np.ones(shape[:2], bool)
    mask.flat[1:2] = False
    image, edges = photo("float64", mask, shape[2:]), EDGES[: shape[0], : shape[1]]
    check(
        fastpie.solve_poisson(image, mask, field(image)),
        reference.guided(image, mask, *field(image)),
    )
    check(fastpie.color_change(image, mask, 2), reference.guided(image, mask, *diffs(2 * image)), 2)
    check(fastpie.flatten_texture(image, mask, edges=edges), flatten(image, mask, edges))
    check(fastpie.illumination_change(image, mask), relight(image, mask))
    assert np.isfinite(fastpie.flatten_texture(image, mask)).all()


@pytest.mark.parametrize("edit", EDITS)
def test_empty_mask(edit):
    image = np.dstack([photo("uint8")[..., 0]] * 3)
    with pytest.warns(fastpie.EmptySelectionWarning) as caught:
        assert np.array_equal(EDITS[edit][0](image, BLOB & False), image)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("edit", EDITS)
def test_nan_is_an_error_only_where_it_is_used(edit):
    call, definition = EDITS[edit]
    image = photo("float64")
    exact = definition(image, BLOB)
    row, col = np.argwhere(BLOB)[:, 0].min(), np.argwhere(BLOB)[:, 1].min()
    image[row, col] = np.nan  # In the box's corner, far from the selection.
    result = call(image, BLOB)
    assert np.isnan(result[row, col]).all()
    check(result[BLOB], exact[BLOB], 3.5)
    image[row - 1, BLOB[row].argmax()] = np.nan
    with pytest.raises(fastpie.InputError, match=rf"NaN.*\({row - 1}, {BLOB[row].argmax()}\)"):
        call(image, BLOB)


@pytest.mark.parametrize("edit", ["fill", "recolor", "relight"])
def test_works_only_on_the_box(edit, tmp_path):
    call, definition = EDITS[edit]
    image = np.memmap(tmp_path / "sparse", np.uint8, "w+", shape=(9000, 9000, 3))
    mask = np.zeros(image.shape[:2], bool)
    image[:45, :58], mask[:45, :58] = photo("uint8"), BLOB
    call(image, mask, out=image)
    check(np.array(image[:45, :58]), definition(photo("uint8"), BLOB))
    image.flush()
    assert (tmp_path / "sparse").stat().st_blocks * 512 < image.size / 10


def test_fill_of_a_hole_of_nan():
    y, x = np.indices((700, 800)) / 800
    saddle, mask = (1000 + x * x - y * y).astype(np.float32), zoo((700, 800))["blob"]
    np.testing.assert_allclose(
        fastpie.solve_poisson(np.where(mask, np.nan, saddle), mask), saddle, atol=3e-4
    )


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_bowl_from_a_flat_rim(dtype):
    y, x = np.indices((500, 500)) / 499
    bowl, mask = y * (1 - y) * x * (1 - x), np.pad(np.ones((498, 498), bool), 1)
    result = fastpie.solve_poisson(np.zeros(bowl.shape, dtype), mask, diffs(bowl))
    np.testing.assert_allclose(result, bowl, atol=reference.DEFAULT_TOL[dtype] * bowl.max())


@pytest.mark.parametrize("dtype", DTYPES)
def test_default_edges_are_cannys(dtype):
    image, mask = photo(dtype), zoo(SIZE)["four edges"]
    edges = canny(image.astype(float) @ LUMA / reference.white(dtype), 1.5, 0.2, 0.4)
    result = fastpie.flatten_texture(image, mask, sigma=1.5, low_threshold=0.2, high_threshold=0.4)
    assert edges.any()
    check(result, flatten(image, mask, edges))


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(("strength", "scale"), [(0, 0.2), (1, 0.5), (0.5, 0), (0.6, 8)])
def test_relight_with_black_and_flat_areas(strength, scale, dtype):
    image = photo(dtype)
    image[15:30, 15:30], image[..., 1] = 0, 0
    result = fastpie.illumination_change(image, BLOB, strength=strength, scale=scale)
    check(result, relight(image, BLOB, strength, scale))
    black = np.zeros(SIZE, dtype)
    assert abs(fastpie.illumination_change(black, BLOB, strength=strength)).max() < 1e-9


@pytest.mark.parametrize("gain", [1e-20, 255, 1e20])
def test_relight_floats_of_any_size(gain):
    image = photo("float64")
    check(fastpie.illumination_change(image * gain, BLOB) / gain, relight(image, BLOB))
    check(fastpie.illumination_change(image - 5, BLOB, strength=0), image - 5)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("shape", [(*SIZE, 3), SIZE, (3, 3), (2, 7), (1, 1)])
def test_tile(shape, dtype):
    image = picture(shape, dtype)
    mask, values = np.zeros(shape[:2], bool), image.astype(float)
    mask[1:-1, 1:-1] = True
    values[[0, -1]] = (values[0] + values[-1]) / 2
    values[:, 0] = values[:, -1] = (values[:, 0] + values[:, -1]) / 2
    values = stored(values, dtype)
    result = fastpie.seamless_tile(image)
    check(result, reference.guided(values, mask, *diffs(image)) if mask.any() else values * 1.0)
    assert np.array_equal(result[0], result[-1]) and np.array_equal(result[:, 0], result[:, -1])
    assert np.array_equal(fastpie.seamless_tile(image, out=image), result)


IMAGE = photo("uint8")
D_ROWS, D_COLS = diffs(IMAGE)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("solve_poisson", {"guidance": D_ROWS}, "pair"),
        ("solve_poisson", {"guidance": (D_COLS, D_ROWS)}, r"d_rows must have shape \(44, 58, 3\)"),
        ("solve_poisson", {"guidance": (D_ROWS, IMAGE[:, 1:])}, "d_cols has dtype uint8.*wrap"),
        ("solve_poisson", {"guidance": (D_ROWS, D_COLS + np.nan)}, "d_cols has nan at"),
        ("solve_poisson", {"guidance": (D_ROWS * 1e60, D_COLS)}, "larger tol"),
        ("color_change", {"gains": (1, 2)}, "gains must be one finite number, or 3"),
        ("color_change", {"gains": np.inf}, "gains"),
        ("color_change", {"gains": (1, 1, 1e306)}, "gains"),
        ("color_change", {"gains": "red"}, "gains"),
        ("decolorize", {"mask": BLOB[1:]}, r"\(44, 58\).*of the image, \(45, 58, 3\)$"),
        ("flatten_texture", {"edges": BLOB[1:]}, "edges must have"),
        ("flatten_texture", {"sigma": -1}, "sigma"),
        ("flatten_texture", {"low_threshold": 0.5}, "low_threshold.* to 0.2"),
        ("illumination_change", {"strength": 2}, "strength"),
        ("illumination_change", {"scale": None}, "scale"),
        ("illumination_change", {"tol": 1e-30}, "larger tol"),
    ],
)
def test_bad_input(function, options, message):
    image = IMAGE.copy()
    with pytest.raises(fastpie.FastpieError, match=message):
        getattr(fastpie, function)(image, **{"mask": BLOB, "out": image} | options)
    assert np.array_equal(image, IMAGE)
