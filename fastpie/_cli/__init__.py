"""The `fastpie` command. Nothing heavy is imported until the arguments have been accepted."""

from collections.abc import Sequence

from .._errors import FastpieError
from .arguments import WrongCall, check_together, make_parser
from .messages import FAILED, INTERRUPTED, WRONG_CALL, notices, say


def main(argv: Sequence[str] | None = None) -> int:
    try:
        options = vars(make_parser().parse_args(argv))
        check_together(options)
        from .commands import COMMANDS

        with notices():
            return COMMANDS[options.pop("command")](**options) or 0
    except WrongCall as error:
        say(f"error: {error}")
        return WRONG_CALL
    except (FastpieError, OSError) as error:
        say(f"error: {error}")
        return FAILED
    except MemoryError:
        say("error: out of memory")
        return FAILED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
