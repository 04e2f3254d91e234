"""The `fastpie` command. Nothing heavy is imported until the arguments have been accepted."""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .._errors import FastpieError
from .arguments import WrongCall, make_parser

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130


def _say(message: object) -> None:
    print("fastpie:", " ".join(str(message).splitlines()), file=sys.stderr)


class _CompileNotice(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say("compiling for the first time; later runs start at once")
        self.setLevel(logging.CRITICAL)


@contextmanager
def _notices() -> Iterator[None]:
    """Show each warning, and the first compilation, as one line."""
    logger, handler = logging.getLogger("fastpie.compile"), _CompileNotice()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        options = vars(make_parser().parse_args(argv))
        from .commands import COMMANDS

        with _notices():
            COMMANDS[options.pop("command")](**options)
    except WrongCall as error:
        _say(f"error: {error}")
        return WRONG_CALL
    except (FastpieError, OSError) as error:
        _say(f"error: {error}")
        return FAILED
    except MemoryError:
        _say("error: out of memory")
        return FAILED
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    return 0
