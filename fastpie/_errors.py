"""Everything that fastpie raises or warns about."""


class FastpieError(Exception):
    """Base of every error that fastpie raises."""


class InputError(FastpieError, ValueError):
    """An argument or a file has a value that cannot be used."""


class InputTypeError(FastpieError, TypeError):
    """An argument has a type or dtype that cannot be used."""


class TooLargeError(InputError, MemoryError):
    """Private. A call that cannot fit is refused before it begins."""


class ConvergenceError(FastpieError, ValueError):
    """The solver could not reach ``tol``."""


def missing_extra(feature: str, extra: str, package: str) -> InputError:
    return InputError(
        f'{feature} needs an extra: run pip install ".[{extra}]" in fastpie\'s folder, '
        f"or pip install {package}"
    )


class EmptySelectionWarning(UserWarning):
    """No pixel of the target is selected, so the result equals the target."""


class InputWarning(UserWarning):
    """An argument is likely a mistake. The call goes on, and reads it as documented."""


class FormatWarning(UserWarning):
    """A file was written in a format that cannot hold all of the image."""
