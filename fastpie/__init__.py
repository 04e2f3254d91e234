"""Exact, fast Poisson image editing."""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import (
    ConvergenceError,
    EmptySelectionWarning,
    FastpieError,
    FormatWarning,
    InputError,
    InputTypeError,
    InputWarning,
)

if TYPE_CHECKING:
    from . import batch, comfyui, io, opencv
    from ._assemble import LinearSolution, LinearSystem, assemble
    from ._clone import seamless_clone
    from ._edits.color import color_change, decolorize
    from ._edits.fill import solve_poisson
    from ._edits.illumination import illumination_change
    from ._edits.texture import flatten_texture
    from ._edits.tile import seamless_tile
    from ._inputs.region import Region
    from ._integrate import integrate
    from ._many import clone_many
    from ._mosaic import blend_mosaic
    from ._polygon import polygon_mask
    from ._retouch.heal import heal
    from ._retouch.matte import find_object
    from ._retouch.paste import paste_back
    from ._transform import TransformedSource, transform_source
    from ._volume import clone_volume
    from ._warmup import warmup

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "EmptySelectionWarning",
    "FastpieError",
    "FormatWarning",
    "InputError",
    "InputTypeError",
    "InputWarning",
    "LinearSolution",
    "LinearSystem",
    "Region",
    "TransformedSource",
    "assemble",
    "batch",
    "blend_mosaic",
    "clone_many",
    "clone_volume",
    "color_change",
    "comfyui",
    "decolorize",
    "find_object",
    "flatten_texture",
    "heal",
    "illumination_change",
    "integrate",
    "io",
    "opencv",
    "paste_back",
    "polygon_mask",
    "seamless_clone",
    "seamless_tile",
    "solve_poisson",
    "transform_source",
    "warmup",
]

# Loaded at first use, so that importing fastpie does not wait for NumPy, Numba or SciPy.
_HOMES = {
    "LinearSolution": "._assemble",
    "LinearSystem": "._assemble",
    "Region": "._inputs.region",
    "TransformedSource": "._transform",
    "assemble": "._assemble",
    "clone_many": "._many",
    "color_change": "._edits.color",
    "decolorize": "._edits.color",
    "solve_poisson": "._edits.fill",
    "illumination_change": "._edits.illumination",
    "flatten_texture": "._edits.texture",
    "seamless_tile": "._edits.tile",
    "integrate": "._integrate",
    "blend_mosaic": "._mosaic",
    "clone_volume": "._volume",
    "polygon_mask": "._polygon",
    "find_object": "._retouch.matte",
    "heal": "._retouch.heal",
    "paste_back": "._retouch.paste",
    "seamless_clone": "._clone",
    "transform_source": "._transform",
    "warmup": "._warmup",
}


def __getattr__(name: str) -> Any:
    if name in ("batch", "comfyui", "io", "opencv"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
