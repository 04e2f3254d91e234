"""Exact, fast Poisson image editing."""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import (
    ConvergenceError,
    EmptySelectionWarning,
    FastpieError,
    InputError,
    InputTypeError,
)

if TYPE_CHECKING:
    from . import io
    from ._assemble import LinearSystem, assemble
    from ._clone import seamless_clone
    from ._inputs.region import Region
    from ._polygon import polygon_mask
    from ._warmup import warmup

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "EmptySelectionWarning",
    "FastpieError",
    "InputError",
    "InputTypeError",
    "LinearSystem",
    "Region",
    "assemble",
    "io",
    "polygon_mask",
    "seamless_clone",
    "warmup",
]

# Loaded at first use, so that importing fastpie does not wait for NumPy, Numba or SciPy.
_HOMES = {
    "LinearSystem": "._assemble",
    "Region": "._inputs.region",
    "assemble": "._assemble",
    "polygon_mask": "._polygon",
    "seamless_clone": "._clone",
    "warmup": "._warmup",
}


def __getattr__(name: str) -> Any:
    if name == "io":
        return importlib.import_module(".io", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
