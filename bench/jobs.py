"""Each contender, as a call that is ready to be timed."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cv2
import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import spsolve

import fastpie
from tests import reference

from .workload import Size, make_mask, photographs

Call = Callable[[], np.ndarray]


class Job(NamedTuple):
    who: str
    size: Size
    mode: str = "normal"
    mask: str = "blob"
    dtype: str = "uint8"
    workers: int | None = None

    def __str__(self) -> str:
        parts = (self.who, "x".join(map(str, self.size)), *self[2:])
        return "-".join(str(part) for part in parts if part)


def inputs(job: Job) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    source, target = photographs(job.size)
    if job.dtype != "uint8":
        scale = reference.white(job.dtype) / 255
        source, target = ((image * scale).astype(job.dtype) for image in (source, target))
    return source, target, make_mask(job.size, job.mask)


def prepare(job: Job) -> Call:
    source, target, mask = inputs(job)
    if job.who in ("OpenCV", "drop-in"):
        return _opencv(
            cv2 if job.who == "OpenCV" else fastpie.opencv, source, target, mask, job.mode
        )
    if job.who == "edit":
        return _edit(source, target, mask, job.mode)
    if job.who == "paste":
        return lambda: cv2.copyTo(source, mask, target.copy())
    if job.who in ("spsolve", "PyAMG"):
        return _assembled(source, target, mask, job)
    if job.who in ("in place", "in a huge target"):
        canvas = np.zeros((20_000, 20_000, 3), np.uint8) if "huge" in job.who else target.copy()
        canvas[: job.size[0], : job.size[1]] = target
        return lambda: fastpie.seamless_clone(source, canvas, mask, mode=job.mode, out=canvas)
    selection = fastpie.Region(mask) if job.who == "Region" else mask
    solver = "auto" if job.who == "Region" else job.who
    options = {"mode": job.mode, "solver": solver, "workers": job.workers}
    return lambda: fastpie.seamless_clone(source, target, selection, **options)


def _edit(image: np.ndarray, target: np.ndarray, mask: np.ndarray, name: str) -> Call:
    calls = {
        "smooth fill": partial(fastpie.solve_poisson, image, mask),
        "color_change": partial(fastpie.color_change, image, mask, (1.5, 1, 0.5)),
        "decolorize": partial(fastpie.decolorize, image, mask),
        "illumination_change": partial(fastpie.illumination_change, image, mask),
        "seamless_tile": partial(fastpie.seamless_tile, image),
    }
    if name == "flatten_texture":
        return partial(fastpie.flatten_texture, image, mask, edges=cv2.Canny(image, 30, 60) > 0)
    if name == "solve_poisson":
        field = tuple(np.diff(image.astype(np.float32), axis=axis) for axis in (0, 1))
        return partial(fastpie.solve_poisson, target, mask, field)
    return calls[name]


def _opencv(cv: Any, source: np.ndarray, target: np.ndarray, mask: np.ndarray, mode: str) -> Call:
    if mode not in ("normal", "mixed"):
        options = {"red_mul": 1.5, "blue_mul": 0.5} if mode == "colorChange" else {}
        return lambda: getattr(cv, mode)(source, mask.copy(), **options)
    x, y, width, height = cv2.boundingRect(np.pad(mask[1:-1, 1:-1], 1))
    in_place = (x + width // 2, y + height // 2)
    flag = cv2.NORMAL_CLONE if mode == "normal" else cv2.MIXED_CLONE
    return lambda: cv.seamlessClone(source, target, mask.copy(), in_place, flag)


def _assembled(source: np.ndarray, target: np.ndarray, mask: np.ndarray, job: Job) -> Call:
    """A general sparse solver. The time leaves out assembly, which is in its favour."""
    A, b, selected, _ = reference.system(source, target, mask > 0, mode=job.mode)
    A = sparse.csr_matrix((A.data, A.indices.astype(np.int32), A.indptr.astype(np.int32)))

    def solve() -> np.ndarray:
        if job.who == "spsolve":
            solution = spsolve(A, b)
        else:
            levels = pyamg.ruge_stuben_solver(A)
            solution = np.column_stack([levels.solve(each, tol=1e-4, accel="cg") for each in b.T])
        result = target.copy()
        result[selected] = solution.round().clip(0, 255)
        return result

    return solve
