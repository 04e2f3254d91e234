"""The shell command that makes the same picture as the editor."""

import shlex
from collections.abc import Sequence
from pathlib import Path

import fastpie

from .document import Layer, Look
from .files import File, unused_name


def _unchanged(file: File) -> str:
    if file.changed:
        raise fastpie.InputError(
            f"no command gives this picture, as '{file.path}' has changed since it was opened"
        )
    return str(file.path)  # Absolute, so it cannot be taken for a flag.


def _flags(layer: Layer) -> list[str]:
    flags, selection, look = [], layer.selection, layer.look
    if selection.polygon is not None:
        flags += ["--polygon", " ".join(f"{row},{col}" for row, col in selection.polygon)]
    elif selection.file is not None:
        flags += ["-m", _unchanged(selection.file)]
    flags += ["--offset", *map(str, layer.offset)]
    if look.mode != Look().mode:
        flags += ["--mode", look.mode]
    if look.monochrome:
        flags += ["--monochrome"]
    if look.falloff is not None:
        flags += ["--falloff", str(look.falloff)]
    return flags


def shell_command(target: File, layers: Sequence[Layer], output: Path) -> str:
    """One `fastpie clone` for each layer, quoted for a POSIX shell."""
    # A TIFF loses nothing between the steps, whatever the output's format.
    between = [str(unused_name(output.with_name(f"{output.stem}-step.tif")))] * (len(layers) - 1)
    steps = zip(layers, [_unchanged(target), *between], [*between, str(output)], strict=True)
    return " && ".join(
        shlex.join(
            ["fastpie", "clone", _unchanged(layer.source.file), before, *_flags(layer), "-o", after]
        )
        for layer, before, after in steps
    )
