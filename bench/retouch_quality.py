"""Measures how near gain, kept colour, pasting back and healing come to a known true picture.

Run it as `python -m bench.retouch_quality`, on scikit-image's photographs or on files that you
name. It prints a Markdown table.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from skimage import data

import fastpie
from fastpie.io import read_image

PHOTOGRAPHS = "astronaut coffee chelsea rocket immunohistochemistry camera brick grass gravel moon"
SIDE = 300  # Each is cut to its middle.
ROWS, COLS = np.indices((SIDE, SIDE))
RADIUS = np.hypot(ROWS - SIDE / 2, COLS - SIDE / 2)
BLEMISHES = {
    "spots": np.hypot(ROWS % 100 - 50, COLS % 100 - 50) <= 15,
    "a hole 120 pixels wide": RADIUS <= 60,
    "a scratch across the picture": abs(ROWS - 0.6 * COLS - 50) < 4,
    "a part at the edge": (COLS < 35) & (abs(ROWS - 200) < 30),
}

Figure = tuple[str, float, np.ndarray]  # What is measured, its value, and the picture.


def _bytes(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.round().clip(0, 255), np.uint8)


def _error(result: np.ndarray, truth: np.ndarray, where: np.ndarray) -> float:
    return float(np.abs(result - truth.astype(float))[where].mean())


def gain(photo: np.ndarray, other: np.ndarray) -> Iterator[Figure]:
    mask = RADIUS < 120
    for name, exposure in {"at 0.3 times the exposure": 0.3, "tinted": (0.9, 0.6, 0.4)}.items():
        result = fastpie.seamless_clone(
            _bytes(photo * np.array(exposure)), photo, mask, correction="gain"
        )
        yield f"gain, a source {name}: levels off", _error(result, photo, mask), result


def keep_color(photo: np.ndarray, other: np.ndarray) -> Iterator[Figure]:
    """A horse cut from the photograph, before a clear sky, goes into the other photograph."""
    horse = np.pad(~data.horse(), ((86, 86), (50, 50))).astype(float)
    matte = ndimage.gaussian_filter(ndimage.zoom(horse, SIDE / 500, order=1), 0.6)
    share, mask = matte[..., None], ndimage.distance_transform_edt(matte < 0.5) <= 14
    sky = _bytes(ndimage.zoom(data.rocket()[:150, 345:445] * 1.8, (2, 3, 1), order=1))
    truth = share * photo + (1 - share) * fastpie.seamless_clone(sky, other, mask)
    source = _bytes(share * photo + (1 - share) * sky)
    result = fastpie.seamless_clone(source, other, mask, keep_color=True)
    solid, clear = matte > 0.99, matte < 0.01
    for name, where in {
        "object": solid,
        "background": clear & mask,
        "edge": ~solid & ~clear,
    }.items():
        yield f"`keep_color`, the {name}: levels off", _error(result, truth, where), result


def paste_back(photo: np.ndarray, other: np.ndarray) -> Iterator[Figure]:
    """A model has drawn a piece of the other photograph, and all of its crop has drifted."""
    truth, crop = np.where(RADIUS[..., None] < 50, other, photo), np.s_[30:-30, 30:-30]
    grey = truth.mean(axis=2, keepdims=True)
    edited = _bytes((grey + 0.8 * (truth - grey)) * (0.9, 0.94, 0.97) + 7)[crop]
    feathered = ndimage.gaussian_filter(1.0 * (RADIUS < 75), 4)[crop]
    for name, mask in {"a feathered mask": feathered, "no mask": None}.items():
        result = fastpie.paste_back(edited, photo, mask, (30, 30))
        yield f"`paste_back`, {name}: levels off", _error(result, truth, RADIUS < 75), result


def heal(photo: np.ndarray, other: np.ndarray) -> Iterator[Figure]:
    for name, mask in BLEMISHES.items():
        result = fastpie.heal(photo * ~mask[..., None], mask)
        healed, true = (
            np.abs(each - ndimage.gaussian_filter(each * 1.0, (3, 3, 0)))[mask].mean()
            for each in (result, photo)
        )
        yield f"`heal`, {name}: % of the texture", 100 * healed / true, result


def middle(photo: np.ndarray) -> np.ndarray:
    top, left = (np.subtract(photo.shape[:2], SIDE) // 2).tolist()
    if min(top, left) < 0 or photo.dtype != np.uint8:
        raise SystemExit(f"each photograph must have 8 bits, and sides of {SIDE} pixels or more")
    photo = photo[top : top + SIDE, left : left + SIDE]
    return np.dstack([photo] * 3) if photo.ndim == 2 else photo[..., :3]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.retouch_quality", description=__doc__)
    parser.add_argument("files", nargs="*", help="two or more photographs")
    found = {name: read_image(name) for name in parser.parse_args().files}
    found = found or {name: getattr(data, name)() for name in PHOTOGRAPHS.split()}
    photos, values = [middle(each) for each in found.values()], defaultdict(list)
    for name, photo, other in zip(found, photos, photos[1:] + photos[:1], strict=True):
        for job in (gain, keep_color, paste_back, heal):
            for what, value, _ in job(photo, other):
                values[what].append((value, name))
    print("| measure | median | least | greatest |\n| --- | ---: | --- | --- |")
    for what, each in values.items():
        ends = " | ".join("{:.1f} ({})".format(*end) for end in (min(each), max(each)))
        print(f"| {what} | {np.median([value for value, _ in each]):.1f} | {ends} |")


if __name__ == "__main__":
    main()
