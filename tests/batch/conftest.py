import functools
import os
import signal

import pytest
from PIL import Image

import fastpie

from .common import MASK, SOURCE, TARGET, outputs, slow_jobs


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("in", "out"):
        os.mkdir(folder)
    for name, array in (
        ("source", SOURCE),
        ("café", SOURCE),
        ("кот", SOURCE),
        ("target", TARGET),
        ("mask", MASK),
    ):
        Image.fromarray(array).save(f"in/{name}.png")
    fastpie.seamless_clone(SOURCE, TARGET)  # So that no notice of compiling is counted.


@pytest.fixture
def ctrl_c():
    """Gives a function that presses it. A run in the background would otherwise ignore it."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield functools.partial(signal.raise_signal, signal.SIGINT)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.fixture(scope="session")
def undisturbed():
    """Gives the outputs of the slow jobs when nothing interrupts them. They run only once."""

    @functools.cache
    def run():
        fastpie.batch.run(slow_jobs("whole"))
        return outputs("whole")

    return run
