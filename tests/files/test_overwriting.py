"""A file that is replaced keeps its owner and its privacy."""

import os
import stat

import pytest

from fastpie import FormatWarning
from fastpie.io import write_image

from .samples import RGB

pytestmark = pytest.mark.skipif(not hasattr(os, "fchown"), reason="needs owners and modes")


def mode(file):
    return stat.S_IMODE(os.stat(file).st_mode)


def test_the_draft_of_a_private_file_is_private_from_the_start(monkeypatch):
    def spy(*arguments):
        modes.append(mode(opened := real(*arguments)))
        return opened

    modes, real, umask = [], os.open, os.umask(0o022)
    monkeypatch.setattr(os, "open", spy)
    try:
        write_image("a.png", RGB)
        os.chmod("a.png", 0o640)
        write_image("a.png", RGB)
    finally:
        os.umask(umask)
    assert modes == [0o644, 0o600] and mode("a.png") == 0o640


def test_the_owner_is_kept_or_a_warning_says_so(monkeypatch):
    def refuse(*_):
        raise PermissionError

    if os.geteuid():
        pytest.skip("only root can make a file of another owner")
    write_image("a.png", RGB)
    os.chown("a.png", 1234, 5678)
    os.chmod("a.png", 0o660)
    write_image("a.png", RGB)
    assert (os.stat("a.png").st_uid, os.stat("a.png").st_gid, mode("a.png")) == (1234, 5678, 0o660)
    monkeypatch.setattr(os, "fchown", refuse)
    with pytest.warns(FormatWarning, match="new owner and group"):
        write_image("a.png", RGB)
    assert mode("a.png") == 0o600


def test_extended_attributes_are_kept():
    write_image("a.png", RGB)
    try:
        os.setxattr("a.png", "user.rating", b"5")
    except (AttributeError, OSError):
        pytest.skip("no extended attributes here")
    write_image("a.png", RGB)
    assert os.getxattr("a.png", "user.rating") == b"5"
