"""`integrate` against PyAMG at equal error, and `clone_volume` against a sine transform."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pyamg
from scipy import fft, ndimage, sparse
from scipy.sparse.csgraph import connected_components

import fastpie
from tests import weighted_reference as reference

from .timing import Call, take_turns
from .weighted_workload import FIELDS, Field, field, volume

# PyAMG at its best. Without the second pass it is about as fast on two fields, and slower on two.
SPLITTING = ("RS", {"second_pass": True})
_MOST_ITERATIONS = 100


class _Reached(Exception):
    pass


def _system(problem: Field) -> tuple[Any, np.ndarray, np.ndarray, Callable[[np.ndarray], float]]:
    """A, b and their unknowns, with a pixel of each part held; and what gives a result's error."""
    D, v, w = reference.terms(problem.picture.shape, problem.differences, problem.weights)
    A = sparse.csr_array(D.T @ sparse.diags_array(w) @ D)
    _, part = connected_components(A)
    free, used = np.ones(part.size, bool), A.diagonal() > 0
    free[np.unique(part, return_index=True)[1]] = False
    A = A[free][:, free]
    A = sparse.csr_matrix((A.data, A.indices.astype(np.int32), A.indptr.astype(np.int32)))

    def error(result: np.ndarray) -> float:
        off = np.nan_to_num(result.ravel().astype(float) - problem.picture.ravel())
        off -= (np.bincount(part, off) / np.bincount(part))[part]
        return float(abs(off[used]).max() / np.ptp(problem.picture))

    return A, (D.T @ (w * v[:, 0]))[free], free, error


def _against_pyamg(name: str) -> dict[str, float]:
    """PyAMG's time leaves out assembly and finding the parts, and it is told when to stop."""
    problem = field(name)
    A, b, free, error = _system(problem)
    ours = partial(fastpie.integrate, problem.differences, weights=problem.weights)
    reached, errors = error(ours()), []
    assert reached <= 1e-4, (name, reached)

    def theirs(**options: Any) -> None:
        pyamg.ruge_stuben_solver(A, CF=SPLITTING).solve(b, tol=1e-30, accel="cg", **options)

    def watch(x: np.ndarray) -> None:
        result = np.zeros(free.size)
        result[free] = x
        errors.append(error(result))
        if errors[-1] <= reached:
            raise _Reached

    try:
        theirs(maxiter=_MOST_ITERATIONS, callback=watch)
        raise AssertionError(f"PyAMG did not reach {reached:g} on {name}")
    except _Reached:
        pass
    calls = {"ours": Call(ours), "theirs": Call(partial(theirs, maxiter=len(errors)))}
    calls["one thread"] = Call(partial(ours, workers=1))
    return take_turns(calls) | {"error": reached, "iterations": len(errors)}


def _by_sine_transform(source: np.ndarray, target: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """pietorch's solve: the whole box, with the source's differences under the mask."""
    inner, result = (slice(1, -1),) * 3, target.copy()
    result[inner] = 0
    b = ndimage.laplace(result)
    for axis in range(3):
        flow = np.where(mask, *(np.roll(each, -1, axis) - each for each in (source, target)))
        b -= flow - np.roll(flow, 1, axis)
    waves = [2 - 2 * np.cos(np.pi * np.arange(1, n - 1) / (n - 1), dtype="f") for n in b.shape]
    result[inner] = fft.idstn(fft.dstn(b[inner], 1) / sum(np.ix_(*waves)), 1)
    return result


def _against_sine_transform(shape: str) -> dict[str, float]:
    source, target, mask = volume(mask=shape)
    if find_spec("pietorch"):
        from pietorch import blend_dst_numpy  # Optional, and it loads PyTorch.

        theirs = partial(blend_dst_numpy, target, source, np.float32(mask), np.zeros(3, int), False)
    else:
        theirs = partial(_by_sine_transform, source, target, mask)
    ours = partial(fastpie.clone_volume, source, target, mask)
    if shape == "box":  # Only here is the sine transform exact, and both solve the same equation.
        whole = np.ones_like(mask)
        assert abs(ours() - _by_sine_transform(source, target, whole)).max() <= 1e-4
    one_thread = Call(partial(ours, workers=1))
    return take_turns({"ours": Call(ours), "theirs": Call(theirs), "one thread": one_thread})


def measure() -> dict[str, Any]:
    return {
        "fields": {name: _against_pyamg(name) for name in FIELDS},
        "volumes": {shape: _against_sine_transform(shape) for shape in ("ball", "box")},
        "peer": "pietorch" if find_spec("pietorch") else "`scipy.fft.dstn`",
    }
