"""`clone_many` refuses items of `out` that share memory, and does not try every pair for that."""

import itertools

import numpy as np
import pytest

import fastpie
from fastpie._inputs.stacks import check_apart

STARTS = range(0, 400, 20)


def test_random_views_against_every_pair():
    rng, whole, verdicts = np.random.default_rng(0), np.zeros((9, 12, 10), np.uint16), set()

    def cut(length):
        start, step = rng.integers(length), rng.choice([1, 1, 2, -1])
        return slice(start, max(start + step * rng.integers(1, 7), 0) if start else 2, step)

    for _ in range(600):
        bases = [whole, whole, whole.reshape(12, 10, 9), whole.view(np.uint8), whole.T]
        views = [each[tuple(map(cut, each.shape))] for each in bases[: rng.integers(2, 6)]]
        views = [each for each in views if each.size]
        shared = any(np.shares_memory(*pair) for pair in itertools.combinations(views, 2))
        verdicts.add(shared)
        if shared:
            with pytest.raises(fastpie.InputError, match="share memory"):
                check_apart(views)
        else:
            check_apart(views)
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    "views",
    [
        lambda whole: [whole[..., k] for k in range(400)],
        lambda whole: [whole[::-1, k] for k in range(400)],
        lambda whole: [whole[:, k : k + 20, c : c + 20] for k in STARTS for c in STARTS],
    ],
    ids=["channels", "columns", "tiles"],
)
def test_interleaved_views_are_not_compared_pair_by_pair(views, monkeypatch):
    pairs, real = [], np.shares_memory
    monkeypatch.setattr(np, "shares_memory", lambda *pair: pairs.append(0) or real(*pair))
    check_apart(items := views(np.zeros((3, 400, 400), np.uint8)))
    assert len(pairs) <= len(items)
