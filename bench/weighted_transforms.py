"""`integrate` and `clone_volume` against a few lines of `scipy.fft`, where those solve the same.

Run it with: python -m bench.weighted_transforms
"""

from functools import partial

import numpy as np
from scipy import fft

import fastpie
from fastpie._runtime.threads import usable_cores
from tests.weighted_reference import differences_of

from . import heap
from .report.weighted_tables import transforms
from .timing import Call, take_turns
from .weighted_workload import field, volume

CORES = usable_cores()


def script(differences: list[np.ndarray], ring: bool, data: np.ndarray | None) -> np.ndarray:
    """The cosine solve as users write it, but in the data's own precision and on every core."""
    b = np.zeros((len(differences[1]), *differences[0].shape[1:]), differences[0].dtype)
    for axis, v in enumerate(differences):
        own, v = np.moveaxis(b, axis, 0), np.moveaxis(v, axis, 0)
        own[: len(v)] -= v
        own[1:] += v[: len(own) - 1]
        if ring:
            own[0] += v[-1]
    if data is not None:
        b += 0.01 * data
    forward, inverse = (fft.rfftn, fft.irfftn) if ring else (fft.dctn, fft.idctn)
    spectrum = forward(b, workers=CORES, overwrite_x=True)
    angles = [
        np.arange(m) * np.pi / n / (2 - ring) for m, n in zip(spectrum.shape, b.shape, strict=True)
    ]
    waves = sum(np.ix_(*((4 * np.sin(each) ** 2).astype(b.dtype) for each in angles)))
    if data is None:
        waves.flat[0] = np.inf
    else:
        waves += 0.01
    spectrum /= waves
    return inverse(spectrum, s=b.shape, workers=CORES, overwrite_x=True)


def _row(ours: partial, theirs: partial, error: float) -> dict[str, float]:
    return take_turns({"ours": Call(ours), "theirs": Call(theirs)}) | {"error": float(error)}


def _field(picture: np.ndarray, ring: bool = False, pulled: bool = False) -> dict[str, float]:
    wrap, data = tuple(range(picture.ndim)) * ring, picture if pulled else None
    differences = differences_of(picture, picture.ndim, wrap)
    ours = partial(fastpie.integrate, differences, wrap=wrap, data=data, data_weight=0.01)
    theirs = partial(script, differences, ring, data)
    exact = picture - (0 if pulled else picture.mean(dtype=float))
    assert abs(theirs() - exact).max() < 1e-3
    return _row(ours, theirs, abs(ours() - exact).max() / np.ptp(exact))


def _box(side: int) -> dict[str, float]:
    source, target, mask = volume(side + 2, "box")
    inner = np.ascontiguousarray(source[1:-1, 1:-1, 1:-1])
    ours = partial(fastpie.clone_volume, source, target, mask)
    exact = fastpie.clone_volume(source.astype(float), target.astype(float), mask)
    bare = partial(lambda: fft.idstn(fft.dstn(inner, 1, workers=CORES), 1, workers=CORES))
    return _row(ours, bare, abs(ours() - exact).max() / np.ptp(exact))


def measure() -> dict[str, dict[str, float]]:
    plane, cube = field("plain").picture, volume()[0]
    return {
        "`integrate`, 1024²": _field(plane),
        "1024², float64": _field(plane.astype(float)),
        "1024², both axes rings": _field(plane, ring=True),
        "1024², with `data`": _field(plane, pulled=True),
        "3000²": _field(field("plain", 3000).picture),
        "128³": _field(cube),
        "128³, float64": _field(cube.astype(float)),
        "`clone_volume`, a box of 126³": _box(126),
        "a box of 127³, the transform's best size": _box(127),
    }


if __name__ == "__main__":
    heap.restart_keeping_pages()
    print(transforms(measure()))
