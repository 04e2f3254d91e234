import logging
from pathlib import Path

import pytest

import fastpie


@pytest.fixture(autouse=True, scope="session")
def same_fastpie_in_subprocesses():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(fastpie.__file__).parents[1]))
        yield


@pytest.fixture
def routes(caplog):
    """A function that returns the routes logged since it was last called."""
    caplog.set_level(logging.DEBUG, "fastpie.route")

    def taken():
        names = [r.getMessage().split(",")[0] for r in caplog.records if r.name == "fastpie.route"]
        caplog.clear()
        return names

    return taken
