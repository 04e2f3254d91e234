"""What each command does."""

from collections.abc import Callable
from functools import partial
from typing import Any

import fastpie

from .._on_files import Clone, Masks, PasteBack, clone_files, edit_file
from .editor import open_editor
from .messages import warn
from .mosaic import run_mosaic


def _clone(kind: type[Clone], **options: Any) -> None:
    clone_files(kind(**options), warn, Masks(1))


def _edit(function: str, **options: Any) -> None:
    edit_file(getattr(fastpie, function), warn, **options)


def _batch(**options: Any) -> int:
    from .batch import run_batch  # The other commands need not wait for its imports.

    return run_batch(**options)


# Each takes its flags as keywords, and may return an exit code.
COMMANDS: dict[str, Callable[..., int | None]] = {
    "clone": partial(_clone, Clone),
    "paste-back": partial(_clone, PasteBack),
    "heal": partial(_edit, "heal"),
    "fill": partial(_edit, "solve_poisson"),
    "recolor": partial(_edit, "color_change"),
    "decolorize": partial(_edit, "decolorize"),
    "flatten": partial(_edit, "flatten_texture"),
    "relight": partial(_edit, "illumination_change"),
    "tile": partial(_edit, "seamless_tile"),
    "edit": open_editor,
    "batch": _batch,
    "warmup": lambda **options: fastpie.warmup(**options),
    "mosaic": run_mosaic,
}
