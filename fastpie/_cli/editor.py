"""`fastpie edit`: says in one line why there can be no window, or else opens it."""

import os
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from .._errors import InputError, missing_extra
from .messages import FAILED, INTERRUPTED, say, warn


def _exit_now(code: int) -> NoReturn:
    """A usual exit would wait for a compilation or a solve that nobody wants any more."""
    sys.stderr.flush()
    os._exit(code)


def _give_up(reason: str) -> NoReturn:
    say(f"error: {reason}")
    _exit_now(FAILED)


def open_editor(source: Path | None, target: Path | None) -> NoReturn:
    if find_spec("PySide6") is None:
        raise missing_extra("the editor", "gui", "PySide6-Essentials")
    try:
        from .._editor.app import run, start_qt
    except ImportError as error:
        raise InputError(
            f"Qt cannot be loaded ({error}); docs/editor.md lists the libraries that it needs"
        ) from error
    from .._on_files import in_terms_of_files

    try:
        with in_terms_of_files(warn, cloning=True) as advise:
            warnings.showwarning = lambda message, *_, **__: advise(str(message))
            run(start_qt(_give_up), source, target)
    except KeyboardInterrupt:
        say("interrupted")
        _exit_now(INTERRUPTED)
    _exit_now(0)
