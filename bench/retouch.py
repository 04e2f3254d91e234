"""Times gain, kept colour, pasting back and healing, each beside what one would use instead.

Run it as `python -m bench.retouch`, or name some of its parts. It prints a Markdown table.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import cv2
import numpy as np
from scipy import ndimage
from skimage import data

import fastpie

from . import heap
from .timing import Call, take_turns
from .workload import LARGE, SQUARE, make_mask, photographs

Row = tuple[str, float, str, float]  # A job and its seconds, then those of its peer.


def _beside(job: str, ours: Callable[[], object], peer: str, theirs: Call) -> Row:
    times = take_turns({job: Call(ours), peer: theirs})
    return job, times[job], peer, times[peer]


def _opencv_clone(source: np.ndarray, target: np.ndarray, mask: np.ndarray) -> Call:
    """OpenCV writes to its mask, and centres the mask's box."""
    own, (left, top, width, height) = mask.copy(), cv2.boundingRect(mask)
    centre = left + width // 2, top + height // 2
    run = partial(cv2.seamlessClone, source, target, own, centre, cv2.NORMAL_CLONE)
    return Call(run, partial(np.copyto, own, mask))


def gain() -> Iterator[Row]:
    usual = photographs(SQUARE)
    floats = [np.float32(each / 255) for each in usual]
    darker = 0.4 * np.roll(floats[1], (9, 14), (0, 1)), floats[1]
    for images, mode, note in (
        (usual, "normal", ""),
        (usual, "mixed", ""),
        ([each * np.uint16(257) for each in usual], "normal", ""),
        (floats, "normal", ""),
        (darker, "normal", ", from a darker shot of the same scene"),
    ):
        clone = partial(fastpie.seamless_clone, *images, make_mask(SQUARE), mode=mode)
        job = f"gain, 1024x1024 {images[0].dtype}, {mode} mode{note}"
        yield _beside(job, partial(clone, correction="gain"), "a plain clone", Call(clone))


def keep_color() -> Iterator[Row]:
    """A horse with a cat's fur before a sky, from a mask 14 pixels loose."""
    horse = np.pad(~data.horse(), 30)
    size = horse.shape[::-1]
    sky, fur, target = (
        cv2.resize(each, size)
        for each in (data.rocket()[:150, 350:450], data.chelsea(), data.coffee())
    )
    source = np.where(horse[..., None], fur, sky)
    mask = np.uint8(255) * (ndimage.distance_transform_edt(~horse) <= 14)
    clone = _opencv_clone(source, target, mask)

    def cut_and_clone() -> np.ndarray:
        labels = np.where(mask, cv2.GC_PR_FGD, cv2.GC_BGD).astype(np.uint8)
        cv2.grabCut(source, labels, None, None, None, 1, cv2.GC_INIT_WITH_MASK)
        return np.where(labels[..., None] == cv2.GC_PR_FGD, source, clone.run())

    yield _beside(
        f"`keep_color`, {size[0]}x{size[1]}",
        partial(fastpie.seamless_clone, source, target, mask, keep_color=True),
        "one round of `cv2.grabCut`, and `cv2.seamlessClone`",
        Call(cut_and_clone, clone.reset),
    )


def paste_back() -> Iterator[Row]:
    """A model has drawn something else in the middle, and lost contrast and saturation."""
    image, other = photographs(SQUARE)
    edited = np.where(np.pad(make_mask((640, 640)), 192)[..., None], other, image)
    noise = np.random.default_rng(0).normal(6, 2, edited.shape)
    edited = (0.8 * edited + 0.12 * edited.mean(axis=2, keepdims=True) + noise).clip(0, 255)
    edited = edited.round().astype(np.uint8)
    mask = cv2.GaussianBlur(make_mask(SQUARE), (0, 0), 8)
    peer = _opencv_clone(edited, image, np.uint8(255) * (mask > 0))
    for name, arrays in {
        "uint8": (edited, image, mask),
        "float32": [np.float32(each / 255) for each in (edited, image, mask)],
    }.items():
        paste = partial(fastpie.paste_back, *arrays)
        yield _beside(f"`paste_back`, 1024x1024 {name}", paste, "`cv2.seamlessClone`", peer)


def heal() -> Iterator[Row]:
    """The same 50 spots in both pictures, spread over each; in place, so no copy is timed."""
    image = np.tile(data.coffee(), (8, 7, 1))[: LARGE[0], : LARGE[1]].copy()
    mask = np.zeros(LARGE, np.uint8)
    spots = np.random.default_rng(0).integers(100, np.subtract(LARGE, 100), (50, 2)).tolist()
    for row, col in spots:
        cv2.circle(mask, (col, row), 15, 255, -1)
    job, peer = "`heal`, 50 spots in 12 MP", partial(cv2.inpaint, image, mask, 3, cv2.INPAINT_TELEA)
    yield _beside(job, partial(fastpie.heal, image, mask), "`cv2.inpaint`", Call(peer))
    wide, wide_mask = np.tile(image, (2, 5, 1)), np.zeros((2 * LARGE[0], 5 * LARGE[1]), np.uint8)
    for k, (row, col) in enumerate(spots):
        cv2.circle(wide_mask, (col + k % 5 * LARGE[1], row + k % 2 * LARGE[0]), 15, 255, -1)
    yield _beside(
        "`heal`, the same spots in 120 MP, in place",
        partial(fastpie.heal, wide, wide_mask, out=wide),
        "those in 12 MP, in place",
        Call(partial(fastpie.heal, image, mask, out=image)),
    )


PARTS = {part.__name__: part for part in (gain, keep_color, paste_back, heal)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.retouch", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(PARTS)}")
    heap.restart_keeping_pages()
    print("| job | ms | beside | ms | its time over ours |\n| --- | ---: | --- | ---: | ---: |")
    for part in parts:
        for job, ours, peer, theirs in PARTS[part]():
            row = job, f"{ours * 1e3:.1f}", peer, f"{theirs * 1e3:.1f}", f"{theirs / ours:.2f}"
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
