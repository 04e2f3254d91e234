"""Each contender, as a call that is ready to be timed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import cv2
import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fastpie
from tests import reference

from .jobs import DROP_IN, FRAMES, MANY, OPENCV, OPENCV_THREADS, OURS, Job, clones
from .timing import Call
from .workload import MODES, Clone

HUGE_TARGET = (20_000, 20_000, 3)


def _fastpie(clone: Clone, **options: Any) -> Call:
    source, target, mask, offset, mode = clone
    return Call(partial(fastpie.seamless_clone, source, target, mask, offset, mode=mode, **options))


def _region(clone: Clone) -> Call:
    return _fastpie(clone._replace(mask=fastpie.Region(clone.mask)))


def _soft(clone: Clone) -> Call:
    return _fastpie(clone._replace(mask=cv2.GaussianBlur(clone.mask, (0, 0), 4)), soft=True)


def _with_gap(clone: Clone) -> Call:
    target = clone.target.copy()
    target[:, : target.shape[1] // 8] = 1
    return _fastpie(clone._replace(target=target), nodata=1)


def _with_speck(clone: Clone) -> Call:
    target = clone.target.clip(2)
    target[target.shape[0] // 2, target.shape[1] // 2] = 1
    return _fastpie(clone._replace(target=target), nodata=1)


def _robust_ramp(clone: Clone) -> Call:
    depth = cv2.distanceTransform(clone.mask, cv2.DIST_L2, 5)
    ramp = depth / depth.max()
    return _fastpie(clone._replace(mask=ramp), soft=True, robust=True)


def _assembly(clone: Clone) -> Call:
    return Call(partial(fastpie.assemble, *clone[:4], mode=clone.mode))


def _many(work: list[Clone]) -> Call:
    """A call for each mode. Frames come as stacks with their one mask, and patches as lists."""
    calls = []
    for mode in dict.fromkeys(each.mode for each in work):
        sources, targets, masks, offsets, _ = zip(*(c for c in work if c.mode == mode), strict=True)
        if all(mask is masks[0] for mask in masks):
            sources, targets, masks = np.stack(sources), np.stack(targets), masks[:1]
        calls.append(partial(fastpie.clone_many, sources, targets, masks, offsets, mode=mode))
    return Call(lambda: [call() for call in calls])


def _in_place(clone: Clone, shape: tuple[int, ...] | None = None) -> Call:
    canvas = np.zeros(shape or clone.target.shape, np.uint8)
    corner = canvas[: clone.target.shape[0], : clone.target.shape[1]]
    run = _fastpie(clone._replace(target=canvas), out=canvas).run
    return Call(run, reset=partial(np.copyto, corner, clone.target))


def _edit(clone: Clone) -> Call:
    image, target, mask, _, name = clone
    if name == "flatten_texture":
        edges = cv2.Canny(image, 30, 60) > 0
        return Call(partial(fastpie.flatten_texture, image, mask, edges=edges))
    if name == "solve_poisson":
        field = tuple(np.diff(image.astype(np.float32), axis=axis) for axis in (0, 1))
        return Call(partial(fastpie.solve_poisson, target, mask, field))
    calls = {
        "smooth fill": partial(fastpie.solve_poisson, image, mask),
        "color_change": partial(fastpie.color_change, image, mask, (1.5, 1, 0.5)),
        "decolorize": partial(fastpie.decolorize, image, mask),
        "illumination_change": partial(fastpie.illumination_change, image, mask),
        "seamless_tile": partial(fastpie.seamless_tile, image),
    }
    return Call(calls[name])


def opencv_point(mask: np.ndarray, offset: tuple[int, int] = (0, 0)) -> tuple[int, int]:
    """The (x, y) at which OpenCV puts the source where `offset` does."""
    x, y, width, height = cv2.boundingRect(np.pad(mask[1:-1, 1:-1], 1))
    return offset[1] + x + width // 2, offset[0] + y + height // 2


def _opencv(clone: Clone, cv: Any = cv2) -> Call:
    source, target, original, offset, mode = clone
    mask = original.copy()  # OpenCV writes to it.
    if mode in MODES:
        flag = cv2.NORMAL_CLONE if mode == "normal" else cv2.MIXED_CLONE
        run = partial(cv.seamlessClone, source, target, mask, opencv_point(mask, offset), flag)
    else:
        options = {"red_mul": 1.5, "blue_mul": 0.5} if mode == "colorChange" else {}
        run = partial(getattr(cv, mode), source, mask, **options)
    return Call(run, reset=partial(np.copyto, mask, original))


def _pietorch(clone: Clone) -> Call:
    """`prepare` gives it floats. The time leaves out converting them, which is in its favour."""
    from pietorch import blend_dst_numpy  # Optional, and it loads PyTorch.

    source, target, mask = clone.source, clone.target, np.float32(clone.mask > 0)
    corner, mixed = np.array(clone.offset), clone.mode == "mixed"
    return Call(partial(blend_dst_numpy, target, source, mask, corner, mixed, channels_dim=2))


def _paste(clone: Clone) -> Call:
    source, target, mask, (top, left), _ = clone

    def run() -> np.ndarray:
        result = target.copy()
        cv2.copyTo(source, mask, result[top : top + mask.shape[0], left : left + mask.shape[1]])
        return result

    return Call(run)


def _by_pyamg(A: Any, b: np.ndarray) -> np.ndarray:
    levels = pyamg.ruge_stuben_solver(A)
    return np.column_stack([levels.solve(each, tol=1e-4, accel="cg") for each in b.T])


def _assembled(clone: Clone, solve: Callable[[Any, np.ndarray], np.ndarray]) -> Call:
    """A general sparse solver. The time leaves out assembly, which is in its favour."""
    source, target, mask, _, mode = clone
    A, b, selected, _ = reference.system(source, target, mask > 0, mode=mode)
    A = sparse.csr_matrix((A.data, A.indices.astype(np.int32), A.indptr.astype(np.int32)))

    def run() -> np.ndarray:
        result = target.copy()
        result[selected] = solve(A, b).round().clip(0, 255)
        return result

    return Call(run)


CONTENDERS: dict[str, Callable[[Clone], Call]] = {
    OURS: _fastpie,
    DROP_IN: partial(_opencv, cv=fastpie.opencv),
    **{name: partial(_fastpie, solver=name) for name in ("multigrid", "direct", "sor")},
    "one thread": partial(_fastpie, workers=1),
    "Region": _region,
    "robust": partial(_fastpie, robust=True),
    "soft": _soft,
    "nodata": _with_gap,
    "one unknown pixel": _with_speck,
    "robust ramp": _robust_ramp,
    "assemble": _assembly,
    "in place": _in_place,
    "in a huge target": partial(_in_place, shape=HUGE_TARGET),
    "edit": _edit,
    OPENCV: _opencv,
    "pietorch": _pietorch,
    "spsolve": partial(_assembled, solve=spsolve),
    "PyAMG": partial(_assembled, solve=_by_pyamg),
    "paste": _paste,
}


def prepare(job: Job) -> Call:
    """One call that does all of the job's clones, and returns the last one's picture."""
    if job.who == "pietorch":
        job = job._replace(pixels="float32")
    work = clones(job)
    if job.who == MANY:
        return _many(work)
    if job.size == FRAMES and job.who == OURS:
        region = fastpie.Region(work[0].mask)
        work = [each._replace(mask=region) for each in work]
    calls = [CONTENDERS[OPENCV if job.who == OPENCV_THREADS else job.who](each) for each in work]
    if len(calls) == 1:
        return calls[0]

    def run(share: list[Call] = calls) -> np.ndarray:
        for call in share:
            result = call.run()
        return result

    def run_on_threads() -> list[np.ndarray]:
        with ThreadPoolExecutor(2) as pool:
            return list(
                pool.map(run, [calls[first : first + 10] for first in range(0, len(calls), 10)])
            )

    return Call(
        run_on_threads if job.who == OPENCV_THREADS else run,
        reset=lambda: [call.reset() for call in calls],
    )
