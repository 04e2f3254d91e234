from pathlib import Path

import pytest

import fastpie


@pytest.fixture(autouse=True, scope="session")
def same_fastpie_in_subprocesses():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(Path(fastpie.__file__).parents[1]))
        yield
