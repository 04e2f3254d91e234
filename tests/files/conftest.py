import shlex

import pytest

from fastpie._cli import main


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The samples are noise, which every clone clips. Tests count the other warnings.
    monkeypatch.setattr("fastpie._on_files.clipping._MOST_CLIPPED", 1)


@pytest.fixture
def run(capsys):
    """Run a command, check its exit code, and give what it said."""

    def call(line, code=0):
        capsys.readouterr()
        status, said = main(shlex.split(line)), capsys.readouterr().err
        assert status == code, said
        return "\n".join(each for each in said.splitlines() if "compiling" not in each)

    return call
