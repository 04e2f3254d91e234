"""The drop-in against the real OpenCV."""

import inspect
import pickle
import re
import subprocess
import sys

import cv2
import numpy as np
import pytest
from skimage import data

import fastpie
from fastpie import opencv

from .scenes import picture, zoo

SRC, DST = data.astronaut()[30:230:2, 130:356:2].copy(), data.coffee()[::2, ::2].copy()
FLAGS = [name for name in opencv.__all__ if name.isupper()]
HARD = np.uint8(255) * zoo(SRC.shape[:2])["one edge"]
SOFT = cv2.GaussianBlur(np.uint8(255) * zoo(SRC.shape[:2])["blob"], (0, 0), 3)
MASKS = {
    "hard": HARD,
    "soft": SOFT,
    "ring": np.uint8(255) * zoo(SRC.shape[:2])["ring"],
    "full": HARD | 255,
    "ones": HARD // 255,
    "3 channels": np.dstack([HARD, SOFT, SOFT[::-1]]),
    "4 channels": np.dstack([HARD, SOFT, SOFT[::-1], ~HARD]),
    "none": None,
}
EDITS = [
    ("colorChange", {}),
    ("colorChange", {"red_mul": 2.5, "green_mul": 0.5, "blue_mul": 1.2}),
    ("illuminationChange", {}),
    ("illuminationChange", {"alpha": 2, "beta": 1.1}),
    ("textureFlattening", {}),
    ("textureFlattening", {"low_threshold": 900, "high_threshold": 400.5, "kernel_size": 5}),
    ("textureFlattening", {"low_threshold": 5000, "high_threshold": 20000, "kernel_size": 7}),
]


def assert_close(result, expected, levels=2):
    assert result.shape == expected.shape
    assert abs(result.astype(float) - expected).max() <= levels


def compare(name, *arguments, **options):
    copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
    result = getattr(opencv, name)(*arguments, **options)
    for argument, copy in zip(arguments, copies, strict=True):
        assert argument is copy or np.array_equal(argument, copy)
    assert result.dtype == np.uint8
    assert_close(result, getattr(cv2, name)(*copies, **options))


def test_names_and_constants():
    assert [getattr(opencv, name) for name in FLAGS] == [getattr(cv2, name) for name in FLAGS]
    for name in set(opencv.__all__) - {*FLAGS, "error"}:
        theirs = re.findall(r"\w+", getattr(cv2, name).__doc__.partition("->")[0])[1:]
        assert list(inspect.signature(getattr(opencv, name)).parameters) == theirs


def test_does_not_import_opencv():
    program = "import sys, fastpie.opencv; assert 'cv2' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.parametrize("mask", MASKS)
def test_clone(mask, flag):
    compare("seamlessClone", SRC, DST, MASKS[mask], (171, 90), getattr(cv2, flag))


@pytest.mark.parametrize(("name", "options"), EDITS)
@pytest.mark.parametrize("mask", MASKS)
def test_edits(mask, name, options):
    compare(name, SRC, MASKS[mask], **options)


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        *(("illuminationChange", each) for each in [(2, 5), (300, -5), (1e7, 0.1), (1, 1e9)]),
        *(("illuminationChange", each) for each in [(-2, 1), (-2, 2), (-1, 0.4), (-1, 0)]),
        *(("illuminationChange", each) for each in [(np.inf, -1), (np.nan, 1), (None, 1)]),
        *(("textureFlattening", each) for each in [(-1, 45), (-5, -3), (30, np.inf), (30, 3e9)]),
        ("textureFlattening", (None, 99, None)),
    ],
    ids=str,
)
def test_numbers_outside_the_documented_ranges(name, numbers):
    if name == "textureFlattening" and numbers[1] > 2**31 and cv2.__version__ < "5":
        pytest.skip("this OpenCV overflows")
    compare(name, SRC, HARD, None, *numbers)


@pytest.mark.parametrize(
    ("name", "options"), [("colorChange", {"red_mul": 1e20}), ("illuminationChange", {"beta": -5})]
)
def test_gains_that_saturate(name, options):
    """Where black meets white, a pixel may fall on either side."""
    ours, theirs = (getattr(cv, name)(SRC, HARD.copy(), **options) for cv in (opencv, cv2))
    assert (abs(ours.astype(int) - theirs) > 2).mean() < 1e-3


@pytest.mark.parametrize(("name", "options"), EDITS[1:])
def test_large_edits(name, options):
    compare(name, data.rocket(), np.uint8(255) * zoo((427, 640))["two edges"], **options)


@pytest.mark.parametrize("flag", [1, 2, 3])
def test_large_clone(flag):
    src, dst = (cv2.resize(image, (1920, 1080)) for image in (data.astronaut(), data.coffee()))
    compare("seamlessClone", src, dst, np.uint8(255) * zoo((1080, 1920))["blob"], (960, 540), flag)
    if flag == 1:
        compare("colorChange", src, np.uint8(255) * zoo((1080, 1920))["blob"], red_mul=2)


@pytest.mark.parametrize("seed", range(30))
def test_random_boxes(seed):
    """Odd and even sizes, masks smaller than the source, and boxes that touch the corner."""
    rng = np.random.default_rng(seed)
    height, width = rng.integers(16, 60, 2).tolist()
    mask = np.zeros((height, width), np.uint8)
    mask[rng.integers(5) : -rng.integers(1, 5), rng.integers(5) : -rng.integers(1, 5)] = 255
    flag = getattr(cv2, rng.choice(FLAGS))
    _, _, box_width, box_height = cv2.boundingRect(mask[1:-1, 1:-1].copy())
    point = (width // 2, height // 2) if flag > 8 else (box_width // 2, box_height // 2)
    compare("seamlessClone", picture((60, 60, 3), seed=seed), DST, mask, point, flag)


@pytest.mark.parametrize(
    "point", [(5, 100), (290, 100), (150, -10), (150, 205), (0, 0), (299, 199)]
)
def test_overhang_is_clipped(point):
    """On a flat target, a source that is flat near the mask's rim is only shifted."""
    src, dst = np.full_like(SRC, 50), np.full_like(DST, 90)
    src[10:-10, 10:-10] = SRC[10:-10, 10:-10] // 2
    expected = np.pad(dst, ((100,), (100,), (0,)), "edge")
    top, left = 100 + point[1] - 50, 100 + point[0] - 56
    expected[top : top + 100, left : left + 113] = src + 40
    result = opencv.seamlessClone(src, dst, None, point, opencv.NORMAL_CLONE_WIDE)
    assert_close(result, expected[100:-100, 100:-100], 1)


def test_source_covers_the_whole_target():
    result = opencv.seamlessClone(SRC / 255, np.zeros((30, 40, 3)), None, (20, 15), 9)
    part = SRC[35:65, 36:76] / 255
    assert_close(result, part - part.mean(axis=(0, 1)), 1e-7)


@pytest.mark.parametrize("rows", [np.s_[40:41], np.s_[40:42], np.s_[40:43], np.s_[:1], np.s_[-1:]])
def test_thin_masks_erode_to_nothing(rows):
    mask = np.zeros_like(HARD)
    mask[rows] = 255
    assert np.array_equal(opencv.seamlessClone(SRC, DST, mask, (171, 90), 1), DST)
    for name, options in EDITS:
        assert np.array_equal(getattr(opencv, name)(SRC, mask, **options), SRC)


@pytest.mark.parametrize(("mask", "point"), [(HARD & 0, (171, 90)), (HARD, (-500, 90))])
def test_nothing_to_clone(mask, point):
    with pytest.warns(fastpie.EmptySelectionWarning):
        assert np.array_equal(opencv.seamlessClone(SRC, DST, mask, point, 1), DST)


CALLS = [
    *(
        lambda cv, s, d, flag=flag: cv.seamlessClone(s, d, SOFT.copy(), (171, 90), flag)
        for flag in (1, 2, 3)
    ),
    lambda cv, s, d: cv.colorChange(s, SOFT.copy(), None, 1.5, 1.5, 1.5),
    lambda cv, s, d: cv.illuminationChange(s, SOFT.copy()),
    lambda cv, s, d: cv.textureFlattening(s, SOFT.copy()),
]


@pytest.mark.parametrize("call", CALLS)
def test_images_that_opencv_gets_wrong(call):
    expected = call(cv2, SRC, DST)
    for scale, dtype in ((257, np.uint16), (1 / 255, np.float32), (1, np.float64)):
        result = call(opencv, *((image * np.float64(scale)).astype(dtype) for image in (SRC, DST)))
        assert result.dtype == dtype
        if dtype != np.float32 or call is not CALLS[1]:  # Rounded floats break mixed mode's ties.
            assert_close((result / scale).clip(0, 255), expected)

    src, dst = (np.dstack([image, image[..., 0]]) for image in (SRC, DST))
    result = call(opencv, src, dst)
    assert_close(result[..., :3], expected)
    assert np.array_equal(result[..., 3], (dst if result.shape == dst.shape else src)[..., 3])

    greys = SRC[..., 1], DST[..., 1]
    assert_close(call(opencv, *greys), call(cv2, *(np.dstack([g] * 3) for g in greys))[..., 0])


def test_other_mask_dtypes_and_rescaled_sources():
    expected = cv2.seamlessClone(SRC, DST, HARD.copy(), (171, 90), 1)
    for mask in (HARD > 0, HARD / 255, HARD.astype(int), HARD * np.uint16(257), HARD[..., None]):
        assert_close(opencv.seamlessClone(SRC, DST, mask, (171, 90), 1), expected)
    source = np.where(HARD[..., None], SRC / 255, np.nan)
    assert_close(opencv.seamlessClone(source, DST, HARD, (171, 90), 1), expected)


def test_results_in_place():
    src, dst = SRC.copy(), DST.copy()
    assert opencv.seamlessClone(src=src, dst=dst, mask=HARD, p=(171, 90), flags=2, blend=dst) is dst
    assert_close(dst, cv2.seamlessClone(SRC, DST, HARD.copy(), (171, 90), 2))
    assert opencv.colorChange(src, HARD, src, 2) is src
    assert_close(src, cv2.colorChange(SRC, HARD, None, 2))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("seamlessClone", (SRC, DST, HARD, (9, 9), 4), "flags must be"),
        ("seamlessClone", (SRC, DST, HARD, (9, 9), 2**70), "flags must be"),
        ("seamlessClone", (SRC, DST, HARD, (9.5, 9), 1), r"p must be .*\(x, y\)"),
        ("seamlessClone", (SRC[:9], DST, HARD, (9, 9), 1), "outside src"),
        ("seamlessClone", (SRC * 1.0, DST, HARD, (9, 9), 1), "src / 255"),
        ("seamlessClone", (SRC * np.nan, DST, HARD, (9, 9), 1), "src has NaN"),
        ("seamlessClone", (None, DST, HARD, (9, 9), 1), "src must be an array"),
        ("colorChange", (SRC, HARD[1:]), "mask must have the size"),
        ("colorChange", (SRC, HARD, None, "2"), "red_mul"),
        ("illuminationChange", (SRC, HARD, None, "1"), "alpha"),
        ("illuminationChange", (SRC, HARD, None, 2, 200), "multiply a gradient by over"),
        ("textureFlattening", (SRC, HARD, None, np.nan), "must not be NaN"),
        ("textureFlattening", (SRC, HARD, None, 30, 45, 4), "kernel_size"),
    ],
)
def test_bad_input(name, arguments, message):
    with pytest.raises(fastpie.FastpieError, match=message):
        getattr(opencv, name)(*arguments)


def test_errors_are_caught_as_ours_and_as_opencvs():
    for error in (opencv.error, cv2.error, ValueError):
        with pytest.raises(error, match="flags must be") as caught:
            opencv.seamlessClone(SRC, DST, HARD, (99, 99), 7)
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args
    assert caught.value.msg == caught.value.err == str(caught.value)


def test_umat():
    expected = cv2.seamlessClone(SRC, DST, HARD.copy(), (99, 99), 1)
    assert_close(opencv.seamlessClone(SRC, DST, cv2.UMat(HARD), (99, 99), 1).get(), expected)
    blend = cv2.UMat(DST * 0)
    opencv.seamlessClone(cv2.UMat(SRC), DST, HARD, (99, 99), 1, blend=blend)
    assert_close(blend.get(), expected)
    result = opencv.colorChange(cv2.UMat(SRC), HARD, red_mul=2)
    assert_close(result.get(), cv2.colorChange(SRC, HARD.copy(), red_mul=2))


@pytest.mark.parametrize("blend", [np.zeros((4, 4, 3), np.uint8), np.zeros(DST.shape, np.float32)])
def test_a_blend_that_does_not_fit_is_left_alone(blend):
    compare("seamlessClone", SRC, DST, HARD, (99, 99), 1, blend)


def test_a_number_in_place_of_dst_is_ignored_as_in_opencv():
    with pytest.warns(fastpie.InputWarning, match="dst is the number 1.5"):
        compare("colorChange", SRC, HARD, 1.5, 0.5, 0.5)
