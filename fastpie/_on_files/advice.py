"""The calls' advice names keywords and arrays. Who works on files has flags and columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import FastpieError
from .._inputs.doubts import Say

_WHITE = "save a mask that is white where pixels are to be selected"
_FOR_ANY = {
    r"pass mask > 0, or mask == label": _WHITE,
    r"For channels first, pass channel_axis=0.*": "If its channels come first, save them last",
    r"use clone_volume": "call fastpie.clone_volume from Python",
    r"Pass nodata=0": "Use --nodata 0, or in a manifest the column nodata",
    r"has a masked pixel": "has no data",
    r"first with solve_poisson": "first with the command fill",
    r"Give both one dtype: .*": "Convert one file to the other's dtype",
    r"Convert it: \w+ / 255, or .*": "Save it in 0..1, or as integers",
    r"with soft=True": "with soft (--soft)",
    r"use paste_back": "use the command paste-back",
    r'correction="gain"': "the correction gain",
    r"monochrome=True": "monochrome (--monochrome)",
}
_FOR_CLONES = _FOR_ANY | {r"pass soft=True": "use --soft, or in a manifest the column soft"}
_FOR_EDITS = _FOR_ANY | {r"pass soft=True": f"only clone can use them; {_WHITE}"}


@contextmanager
def in_terms_of_files(say: Say, *, cloning: bool) -> Iterator[Say]:
    """Reword the errors raised inside, and the warnings given to the `Say` that this yields."""

    def reworded(message: str) -> str:
        for pattern, advice in (_FOR_CLONES if cloning else _FOR_EDITS).items():
            message = re.sub(pattern, advice, message)
        return message

    try:
        yield lambda message: say(reworded(message))
    except FastpieError as error:
        error.args = (reworded(str(error)),)
        raise
