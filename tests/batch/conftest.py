import functools
import logging
import os
import signal

import pytest
from PIL import Image

import fastpie

from .common import MASK, SOURCE, TARGET, outputs, slow_jobs


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The samples are noise, which every clone clips. Tests count the other warnings.
    monkeypatch.setattr("fastpie._on_files.clipping._MOST_CLIPPED", 1)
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
    # Tests count the lines that a batch prints, whatever the compile cache holds.
    monkeypatch.setattr(logging.getLogger("fastpie.compile"), "disabled", True)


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
