"""What the command tells its user: exit codes, and lines on standard error."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def say(message: object) -> None:
    print("fastpie:", "".join(c if c.isprintable() else " " for c in str(message)), file=sys.stderr)


def warn(message: object) -> None:
    say(f"warning: {message}")


class _CompileNotice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("compiling, which happens once for each kind of work and takes up to half a minute")
        self.setLevel(logging.CRITICAL)


@contextmanager
def notices() -> Iterator[None]:
    """Show each warning, and the first compilation, as one line."""
    logger, handler = logging.getLogger("fastpie.compile"), _CompileNotice()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: warn(message)
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
