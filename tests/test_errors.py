"""Bad input gives an error that names its cause, and changes nothing."""

import numpy as np
import pytest

import fastpie
from fastpie import ConvergenceError, FastpieError, seamless_clone

from .scenes import SOLVERS, pair, picture, zoo

SOURCE, TARGET = picture((21, 26, 3), seed=1), picture((40, 50, 3), seed=2)
MASK = zoo((21, 26))["blob"]


def spoiled(image, value, *positions):
    image = image / 255
    for position in positions:
        image[position] = value
    return image


BAD_VALUES = [
    ({"offset": (1, 2), "center": (3, 4)}, "offset or center, not both"),
    ({"offset": (1.5, 2)}, r"offset must be two whole numbers.*1\.5"),
    ({"offset": (np.nan, 2)}, "offset must be two whole numbers"),
    ({"center": (1, 2, 3)}, "center must be two whole numbers"),
    ({"mask": np.ones((5, 6))}, r"\(5, 6\).*\(21, 26, 3\).*\(40, 50, 3\)"),
    ({"mask": np.ones(21)}, r"mask must have shape.*\(21,\)"),
    ({"mask": spoiled(MASK, np.nan, (2, 3))}, "mask has NaN.*row 2, column 3"),
    ({"source": SOURCE[None]}, r"source must have shape.*\(1, 21, 26, 3\)"),
    ({"target": TARGET[:0]}, "target must .* not be empty"),
    ({"source": SOURCE[..., :2]}, "source has 2 colour channels.*target has 3"),
    ({"source": np.tile(SOURCE, 2), "alpha": True}, "alpha=True.*source has 6"),
    ({"source": SOURCE[..., :2], "monochrome": True}, "monochrome=True needs"),
    ({"source": SOURCE * 1.0}, "source is a float image.*source / 255"),
    ({"target": TARGET * 1.0}, "target is a float image.*target / 255"),
    ({"source": spoiled(SOURCE, np.nan, (12, 9), (10, 13))}, r"source has NaN.*\(10, 13\)"),
    ({"target": spoiled(TARGET, np.inf, (10, 13)), "mode": "mixed"}, r"target has.*\(10, 13\)"),
    ({"target": spoiled(TARGET, -np.inf, np.s_[:, 13, 1])}, r"target has.*, 13\)"),
    ({"source": SOURCE * 1e305, "target": TARGET * 1.0}, "source has values beyond"),
    ({"mode": "Normal"}, "mode must be one of 'normal', 'mixed', 'average'; got 'Normal'"),
    ({"solver": "jacobi"}, "solver must be one of .*'multigrid'.*got 'jacobi'"),
    ({"falloff": 0}, "falloff must be a positive"),
    ({"falloff": 10**400}, "falloff must be a positive"),
    ({"tol": -1}, "tol must be a positive"),
    ({"tol": np.nan}, "tol must be a positive"),
    ({"workers": 0}, "workers must be .* at least 1"),
    ({"out": np.zeros((40, 50), np.uint8)}, r"out must have the target's shape \(40, 50, 3\)"),
    ({"out": np.broadcast_to(np.uint8(0), TARGET.shape)}, "out is read-only"),
]
BAD_TYPES = [
    ({"source": SOURCE.astype(np.int64)}, "source has dtype int64.*astype"),
    ({"target": TARGET > 0}, "target has dtype bool.*astype"),
    ({"target": TARGET * 1j}, "target must be an array of real numbers; got dtype complex"),
    ({"source": None}, "source must be an array.*NoneType"),
    ({"source": "cat.png"}, "not a path.*read_image"),
    ({"mask": [[1], [1, 2]]}, "mask cannot be read"),
    ({"offset": 3}, "offset must be two whole numbers"),
    ({"offset": "12"}, "offset must be two whole numbers"),
    ({"mode": 1}, "mode must be one of"),
    ({"monochrome": "yes"}, "monochrome must be True or False"),
    ({"alpha": 0.5}, "alpha must be None, True or False"),
    ({"falloff": "5"}, "falloff must be a positive"),
    ({"workers": True}, "workers must be a whole number"),
    ({"out": []}, "out must be a NumPy array"),
    ({"out": np.zeros(TARGET.shape)}, "out must have the target's dtype uint8; got float64"),
]


def refused(kind, message, **arguments):
    arguments.setdefault("out", np.full_like(arguments["target"], 7))
    arrays = [value for value in arguments.values() if isinstance(value, np.ndarray)]
    before = [array.tobytes() for array in arrays]
    with pytest.raises(kind, match=message) as caught:
        seamless_clone(**arguments)
    assert isinstance(caught.value, FastpieError)
    assert [array.tobytes() for array in arrays] == before


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [(ValueError, *case) for case in BAD_VALUES] + [(TypeError, *case) for case in BAD_TYPES],
)
def test_bad_input(kind, changes, message):
    refused(kind, message, **{"source": SOURCE, "target": TARGET, "mask": MASK} | changes)


@pytest.mark.parametrize("solver", SOLVERS)
def test_tolerance_out_of_reach(solver):
    source, target = pair((21, 26), "float64")
    arguments = {"source": source, "target": target, "mask": MASK, "out": target}
    refused(ConvergenceError, "larger tol", solver=solver, tol=1e-25, **arguments)


def test_direct_refuses_what_would_not_fit(monkeypatch):
    monkeypatch.setattr("fastpie._spans.direct.available_memory", lambda: 1e7)
    source, target = pair((200, 200))
    refused(ValueError, "GB.*solver='multigrid'", source=source, target=target, solver="direct")


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dtype", ["uint8", "float64"])
def test_good_input_is_not_changed_either(solver, dtype):
    arrays = [*pair((21, 26, 4), dtype), MASK * np.uint8(255)]
    before = [array.tobytes() for array in arrays]
    seamless_clone(*arrays, solver=solver, mode="mixed")
    assert [array.tobytes() for array in arrays] == before


def test_oversize_calls_are_refused_before_they_allocate(monkeypatch):
    monkeypatch.setattr("fastpie._runtime.memory.available_memory", lambda: 2e8)
    flat = np.broadcast_to(np.uint8(9), (4500, 4500, 3))
    vast = np.broadcast_to(np.uint8(9), (60_000, 60_000, 3))
    for call in (
        lambda: fastpie.seamless_clone(flat[:9, :9], vast),
        lambda: fastpie.seamless_clone(flat[2:], flat, offset=(1, 0), mode="mixed"),
        lambda: fastpie.clone_many([flat[:9, :9]], [flat], offsets=[(0, 0)] * 4),
        lambda: fastpie.opencv.seamlessClone(flat, flat, None, (2250, 2250), 1),
    ):
        with pytest.raises(MemoryError, match=r"needs about .* GB, and 0\.2 GB") as caught:
            call()
        assert isinstance(caught.value, fastpie.InputError)
