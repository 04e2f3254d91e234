"""The shell command that makes the same picture as the editor."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import fastpie
from fastpie.io import write_image

from .files import File, Opened, Output, unused_name
from .layer import Layer, chosen
from .selection import Marquee


class Command(NamedTuple):
    text: str
    written: list[Path]  # Inputs that were in no file before.


def _word(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _flags(options: dict[str, Any]) -> list[str]:
    flags = []
    for name, value in options.items():
        flags += [f"--{name}"] if value is True else [f"--{name}", _word(value)]
    return flags


def _check_unchanged(target: Opened, layers: Sequence[Layer]) -> None:
    files = [each.file for layer in layers for each in (layer.source, layer.selection)]
    for file in filter(None, [target.file, *files]):
        if file.changed:
            raise fastpie.InputError(
                f"no command gives this picture, as '{file.path}' has changed since it was opened"
            )


class Commands:
    """A pasted image or a reworked selection is written beside the output, once."""

    def __init__(self) -> None:
        self._files: WeakKeyDictionary[Opened | Marquee, File] = WeakKeyDictionary()

    def make(self, target: Opened, layers: Sequence[Layer], output: Output) -> Command:
        """One `fastpie clone` for each layer, quoted for a POSIX shell."""
        _check_unchanged(target, layers)
        written = []

        def beside(ending: str) -> Path:
            return unused_name(output.path.with_name(f"{output.path.stem}-{ending}"))

        def path_of(image: Opened | Marquee, role: str) -> str:
            file = image.file or self._files.get(image)
            if file is None or file.changed:
                path = beside(f"{role}.png")
                write_image(path, image.picture if isinstance(image, Opened) else image.to_mask())
                file = self._files[image] = File.now(path)
                written.append(path)
            return str(file.path)  # Absolute, so it cannot be taken for a flag.

        # A TIFF loses nothing between the steps, whatever the output's format.
        between = [str(beside("step.tif"))] * (len(layers) - 1)
        befores, afters = [path_of(target, "target"), *between], [*between, str(output.path)]
        steps = []
        for layer, before, after in zip(layers, befores, afters, strict=True):
            words = ["fastpie", "clone", path_of(layer.source, "source"), before]
            if (polygon := layer.selection.polygon) is not None:
                words += ["--polygon", " ".join(",".join(map(_word, each)) for each in polygon)]
            elif not layer.selection.default:
                words += ["-m", path_of(layer.selection, "mask")]
            words += ["--offset", *map(str, layer.offset)]
            steps.append(
                [*words, *_flags(chosen(layer.transform) | chosen(layer.look)), "-o", after]
            )
        if output.quality is not None:
            steps[-1] += _flags({"quality": output.quality})
        return Command(" && ".join(map(shlex.join, steps)), written)
