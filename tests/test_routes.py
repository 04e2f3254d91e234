"""The choice of a route, and the rules that all routes must agree on."""

from typing import NamedTuple

import numpy as np
import pytest

from fastpie import ConvergenceError, seamless_clone
from fastpie._inputs.clone import read_look, set_up_clone
from fastpie._inputs.images import read_image
from fastpie._inputs.options import read_settings
from fastpie._routes import choose, render

from . import reference
from .scenes import SOLVERS, pair, zoo


def checked(name="blob", size=(120, 130), dtype="uint8", solver="auto", unknown=None, **look):
    source, target = (np.ones((*size, 3), dtype) for _ in "st")
    if unknown:
        target[unknown] = 7
    back = read_image("target", target, None, None, -1, 7 if unknown else None)
    usual = {"mode": "normal", "monochrome": False, "falloff": None, "soft": False, "robust": False}
    front, mask = read_image("source", source, None, None, -1, None), zoo(size)[name]
    scene, placement = set_up_clone(front, back, mask, None, None, read_look(**usual | look))
    scene = render.with_unknown_in_reach(scene, placement)
    return scene, placement, read_settings(target, solver, None, 1, None)


@pytest.mark.parametrize(
    ("case", "name", "why"),
    [
        ({}, "planes", ""),
        ({"name": "two edges", "dtype": "float32", "mode": "mixed", "robust": True}, "planes", ""),
        ({"unknown": (60, 60), "mode": "mixed"}, "planes", ""),
        ({"size": (2000, 2000), "mode": "mixed"}, "planes", ""),
        ({"size": (2000, 2000)}, "spans", "bands are faster"),
        ({"name": "far islands"}, "spans", "fills little"),
        ({"name": "speckle"}, "spans", "many holes"),
        ({"name": "opposite edges"}, "spans", "opposite edges"),
        ({"dtype": "float64"}, "spans", "float64"),
        ({"solver": "sor"}, "spans", "it uses solver"),
        ({"falloff": 5, "monochrome": True}, "spans", "it uses grey, shift"),
        ({"unknown": np.s_[:, :40]}, "spans", "it uses free rim"),
        ({"name": "slits", "unknown": np.s_[:, :100]}, "holes", "ragged"),
        ({"name": "far islands", "unknown": np.s_[:60]}, "holes", "afloat"),
        ({"name": "everything", "unknown": (60, 60)}, "holes", "no rim"),
    ],
)
def test_the_choice(case, name, why):
    route = choose.choose_route(*checked(**case))
    assert route.name == name and why in route.why and bool(why) == bool(route.why)


def test_an_option_that_no_route_knows_reaches_none(monkeypatch):
    scene, placement, settings = checked()
    fields = [(name, object) for name in (*scene._fields, "sharpen")]
    monkeypatch.setattr(choose, "_DEFAULTS", (*choose._DEFAULTS, False))
    newer = NamedTuple("Newer", fields)(*scene, False)
    assert choose.choose_route(newer, placement, settings).name == "planes"
    with pytest.raises(NotImplementedError, match="sharpen"):
        choose.choose_route(newer._replace(sharpen=True), placement, settings)


def test_a_patch_knows_no_option_but_the_mode(routes):
    arguments = *pair((30, 30, 3)), zoo((30, 30))["blob"]
    for options in {"mode": "mixed"}, {"robust": True}, {"falloff": 3}, {"solver": "direct"}:
        seamless_clone(*arguments, **options)
    assert routes() == ["patch", "planes", "spans", "spans"]


def test_the_log_tells_not_mine_from_a_failure(monkeypatch, caplog, routes):
    def stall(*_):
        raise ConvergenceError("it stalled")

    arguments = *pair((30, 30, 3)), zoo((30, 30))["blob"]
    monkeypatch.setattr(render, "clone_on_planes", stall)
    for outcome, words in (render.NOT_MINE, "may need"), (render.STALLED, "did not converge"):
        monkeypatch.setattr(render, "clone_patch", lambda *_, o=outcome: (o, None))
        reference.assert_meets(seamless_clone(*arguments), reference.clone(*arguments))
        assert words in caplog.text and "spans, since planes did not converge" in caplog.text
        assert routes() == ["no patch", "planes", "spans"]


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int16", "int32", "float32", "float64"])
def test_the_source_wins_a_tie_on_every_route(dtype, routes, monkeypatch):
    source, target = np.full((3, 4, 3), 20, dtype), np.full((3, 4, 3), 100, dtype)
    mask = np.zeros((3, 4), bool)
    source[1, 1], target[1, 1], mask[1, 1] = 64, 56, True
    holed = np.ma.masked_array(target, np.zeros(target.shape, bool))
    holed[1, 2] = np.ma.masked
    calls = [(target, {"solver": each}) for each in SOLVERS] + [(holed, {})]
    calls += [(np.asfortranarray(target), {}), (holed, {"solver": "direct"})]
    for monochrome in (True, False):
        for back, options in calls:
            options = options | {"mode": "mixed", "monochrome": monochrome}
            result = seamless_clone(source, back, mask, **options)
            np.testing.assert_allclose(np.asarray(result)[1, 1], 144, atol=0.02)
        with monkeypatch.context() as patch:
            patch.setattr(choose, "suits_multigrid", lambda *_: False)
            result = seamless_clone(source, holed, mask, mode="mixed", monochrome=monochrome)
            np.testing.assert_allclose(result.data[1, 1], 144, atol=0.02)
    fast = {"patch", "planes"} if dtype in ("uint8", "uint16", "float32") else set()
    assert {"spans", "holes", *fast} <= set(routes())
