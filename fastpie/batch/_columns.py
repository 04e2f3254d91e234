"""The edits that a row may ask for, and the columns of each.

A column is named as the flag and the keyword that it becomes, and takes that keyword's default.
"""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import fastpie

from .._names import CORRECTIONS, MODES, SOLVERS
from .._on_files import Clone, PasteBack
from .._transform import LARGEST_SCALE, LEAST_SCALE
from ._cells import (
    Reader,
    choice,
    flag,
    gains,
    nodata,
    number,
    path,
    point,
    polygon,
    positive,
    share,
)

# Each may also be given in two columns.
POINTS = {"offset": ("row", "col"), "center": ("center_row", "center_col")}
PLACING = {*POINTS, *(name for parts in POINTS.values() for name in parts)}

_ANY: dict[str, Reader] = {
    "target": path,
    "output": path,
    "nodata": nodata,
    "solver": choice(SOLVERS),
    "tol": positive,
    "workers": number(1, whole=True),
    "quality": number(1, 100, whole=True),
    "max_pixels": number(1, whole=True),
}
_MASKED = _ANY | {"mask": path, "polygon": polygon, "invert_mask": flag}
_PLACED = _MASKED | {
    "source": path,
    **dict.fromkeys(PLACING, number(whole=True)),
    **dict.fromkeys(POINTS, point),
}
_CLONE = _PLACED | {
    "mode": choice(MODES),
    "monochrome": flag,
    "falloff": positive,
    "soft": flag,
    "robust": flag,
    "correction": choice(CORRECTIONS),
    "keep_color": share,
    "scale": number(LEAST_SCALE, LARGEST_SCALE),
    "rotate": number(),
    "flip": flag,
}
_FLATTEN = _MASKED | {
    "edges": path,
    "sigma": number(0, 1000),
    "low_threshold": number(0),
    "high_threshold": number(0),
}
_RELIGHT = _MASKED | {"strength": number(0, 1), "scale": number(0, 1e6)}


def _without_solver(columns: dict[str, Reader]) -> dict[str, Reader]:
    return {name: reader for name, reader in columns.items() if name != "solver"}


class Edit(NamedTuple):
    function: str  # Its name in `fastpie`.
    columns: dict[str, Reader]
    required: tuple[str, ...] = ()


EDITS = {
    "clone": Edit("seamless_clone", _CLONE, ("source",)),
    "paste-back": Edit("paste_back", _without_solver(_PLACED) | {"match": flag}, ("source",)),
    "heal": Edit("heal", _without_solver(_MASKED)),
    "fill": Edit("solve_poisson", _MASKED),
    "recolor": Edit("color_change", _MASKED | {"gains": gains}, ("gains",)),
    "decolorize": Edit("decolorize", _MASKED),
    "flatten": Edit("flatten_texture", _FLATTEN),
    "relight": Edit("illumination_change", _RELIGHT),
    "tile": Edit("seamless_tile", _ANY),
}
KNOWN = {"edit", *(name for edit in EDITS.values() for name in edit.columns)}
# The edits that have a source.
CLONES = {"clone": Clone, "paste-back": PasteBack}
# Everyday words, which stored manifests may use, or nearly, for columns of their own.
_EVERYDAY = {"match", "correction"}
_GUARDED = KNOWN - _EVERYDAY

# What other programs call our columns. To ignore one of these would give a wrong picture.
_SYNONYMS = {
    **dict.fromkeys(("y", "dy", "top"), "row"),
    **dict.fromkeys(("x", "dx", "left", "column"), "col"),
    **dict.fromkeys(("command", "operation"), "edit"),
    **dict.fromkeys(("angle", "rotation", "degrees"), "rotate"),
    **dict.fromkeys(("zoom", "scaling", "scalefactor"), "scale"),
    **dict.fromkeys(("mirror", "hflip", "fliplr", "fliphorizontal"), "flip"),
    "softmask": "soft",
    "position": "offset",
    "image": "target",
    "invert": "invert_mask",
    "mono": "monochrome",
    "tolerance": "tol",
    **dict.fromkeys(("nodatavalue", "srcnodata"), "nodata"),
}
# As in "mask_path" or "blend mode".
_PADDING = ("path", "file", "filename", "name", "image", "type", "blend", "clone", "jpeg", "px")
_AXES = ("x", "y", "row", "col", "column")
_SYNONYMS |= {
    heading: name
    for name in sorted(_GUARDED)
    for word in _PADDING + _AXES * (name in POINTS)
    for heading in (name + word, word + name)
}


def function_of(edit: str) -> Callable[..., Any]:
    return getattr(fastpie, EDITS[edit].function)


@functools.cache
def defaults_of(edit: str) -> dict[str, Any]:
    parameters = inspect.signature(CLONES.get(edit) or function_of(edit)).parameters
    found = {name: each.default for name, each in parameters.items()}
    return found | {"invert_mask": False, "offset": (0, 0)}


def is_a_remark(name: str, cell: Any, edit: str) -> bool:
    """Whether a cell under an everyday word is the user's own, and no option of ours."""
    if name == "match":
        return edit != "paste-back"
    meant = (*CORRECTIONS, "multiply")  # A slip of one of these is reported.
    return name == "correction" and not difflib.get_close_matches(str(cell).lower(), meant, 1, 0.7)


def meant_by(heading: str, others: Collection[str]) -> str | None:
    """The column that an unknown heading was probably meant for, going by the row's `others`."""
    for name in difflib.get_close_matches(heading, _GUARDED, cutoff=0.75):
        # "moed" is a slip; "code", "task" and "source_id" are words of their own.
        if name[0] == heading[0] and abs(len(name) - len(heading)) <= 1:
            return name
    taken = set(others) | (PLACING if PLACING & set(others) else set())
    plain = heading.replace("_", "").replace("centre", "center")
    hints = [
        _SYNONYMS.get(plain, plain),
        *difflib.get_close_matches(heading, _GUARDED, cutoff=0.82),
    ]
    return next((name for name in hints if name in _GUARDED and name not in taken), None)
