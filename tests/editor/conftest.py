"""Qt is imported only by fixtures, once it is known to start."""

import os
import subprocess
import sys

import pytest

from fastpie.io import write_image

from .images import SOURCE, TARGET

collect_ignore = ["user.py"]  # The search for doctests would import it.


@pytest.fixture(scope="session")
def qt():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    # In a process of its own, as Qt aborts where it cannot load its platform.
    program = "from PySide6.QtWidgets import QApplication; QApplication([])"
    probe = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    if probe.returncode:
        stop = pytest.fail if os.environ.get("FASTPIE_REQUIRE_QT") else pytest.skip
        stop(f"Qt does not start (see docs/editor.md): {probe.stderr.strip().splitlines()[-1]}")
    from PySide6.QtWidgets import QApplication

    return QApplication([])


@pytest.fixture
def files(qt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_image("source.png", SOURCE)
    write_image("target.png", TARGET)


@pytest.fixture
def newcomer(files, monkeypatch):
    """A user in front of an empty window."""
    from .user import User

    errors = []  # Qt only prints those that are raised in its event loop.
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: errors.append(error))
    user = User()
    yield user
    user.leave()
    if errors:
        raise errors[0]
    assert user.unexpected == []


@pytest.fixture
def user(newcomer):
    """A user who has opened source.png and target.png."""
    newcomer.drop(newcomer.target, "source.png", "target.png")  # Quicker than two dialogs.
    return newcomer
