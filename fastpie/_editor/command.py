"""The shell command that makes the same picture as the editor."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import fastpie
from fastpie.io import write_image

from .files import File, Opened, Output, lossless_suffix, unused_name
from .layer import Healing, Layer, Retouching, chosen
from .selection import Marquee, Softness


class Command(NamedTuple):
    text: str
    written: list[Path]  # Inputs that were in no file before.


def _word(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _flags(options: dict[str, Any]) -> list[str]:
    flags = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        flags += [flag] if value is True else [flag, _word(value)]
    return flags


def _check_unchanged(target: Opened, layers: Sequence[Retouching]) -> None:
    clones = [layer for layer in layers if isinstance(layer, Layer)]
    files = [layer.source.file for layer in clones]
    files += [layer.selection.file for layer in clones if layer.look.softness is None]
    for file in filter(None, [target.file, *files]):
        if file.changed:
            raise fastpie.InputError(
                f"no command gives this picture, as '{file.path}' has changed since it was opened"
            )


class Commands:
    """An image or a mask that is in no file is written beside the output, once."""

    def __init__(self) -> None:
        self._files: WeakKeyDictionary[Opened | Marquee, dict[Softness | None, File]]
        self._files = WeakKeyDictionary()

    def make(self, target: Opened, layers: Sequence[Retouching], output: Output) -> Command:
        """One `fastpie clone` or `fastpie heal` for each layer, quoted for a POSIX shell."""
        _check_unchanged(target, layers)
        written = []

        def beside(ending: str) -> Path:
            return unused_name(output.path.with_name(f"{output.path.stem}-{ending}"))

        def path_of(image: Opened | Marquee, role: str, softness: Softness | None = None) -> str:
            files = self._files.setdefault(image, {})
            file = (image.file if softness is None else None) or files.get(softness)
            if file is None or file.changed:
                if isinstance(image, Opened):
                    path = beside(role + lossless_suffix(image.picture))
                    write_image(path, image.picture)
                else:
                    write_image(path := beside(f"{role}.png"), image.to_mask(softness))
                file = files[softness] = File.now(path)
                written.append(path)
            return str(file.path)  # Absolute, so it cannot be taken for a flag.

        def words_for(layer: Retouching, before: str) -> list[str]:
            if isinstance(layer, Healing):
                return ["heal", before, "-m", path_of(layer.area, "heal")]
            selection, softness = layer.selection, layer.look.softness
            words = ["clone", path_of(layer.source, "source"), before]
            if softness is None and (polygon := selection.polygon) is not None:
                words += ["--polygon", " ".join(",".join(map(_word, each)) for each in polygon)]
            elif softness is not None or not selection.default:
                words += ["-m", path_of(selection, "mask", softness)]
            words += ["--offset", *map(str, layer.offset)]
            return words + _flags(chosen(layer.transform) | layer.look.keywords())

        # A TIFF loses nothing between the steps, whatever the output's format.
        between = [str(beside("step.tif"))] * (len(layers) - 1)
        befores, afters = [path_of(target, "target"), *between], [*between, str(output.path)]
        steps = [
            ["fastpie", *words_for(layer, before), "-o", after]
            for layer, before, after in zip(layers, befores, afters, strict=True)
        ]
        if output.quality is not None:
            steps[-1] += _flags({"quality": output.quality})
        return Command(" && ".join(map(shlex.join, steps)), written)
