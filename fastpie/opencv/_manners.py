"""What scripts written for OpenCV rely on besides the picture: its error, `UMat` and outputs."""

import functools
import itertools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._errors import FastpieError

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _also(kind: Any, theirs: type) -> type:
    """It pickles as plain `kind`, since no module holds it."""
    members = {"__reduce__": lambda error: (kind, error.args), "__module__": kind.__module__}
    return type(kind.__name__, (kind, theirs), members)


def like_opencv(function: Function) -> Function:
    """Where OpenCV is loaded, take and give its `UMat`, and raise errors that are its own too."""
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    defaults = dict(zip(names[::-1], (function.__defaults__ or ())[::-1], strict=False))
    numeric = {name: value for name, value in defaults.items() if value is not None}
    output = "blend" if "blend" in names else "dst"

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if numeric:  # None stands for a number's default.
            named = itertools.zip_longest(names[: len(arguments)], arguments)
            arguments = tuple(numeric.get(name) if each is None else each for name, each in named)
            keywords |= {name: numeric[name] for name in numeric if keywords.get(name, 0) is None}
        cv2: Any = sys.modules.get("cv2")
        umat = getattr(cv2, "UMat", None)
        try:
            if umat is None or umat not in map(type, (*arguments, *keywords.values())):
                return function(*arguments, **keywords)
            out = keywords.get(output, dict(zip(names, arguments, strict=False)).get(output))
            result = function(
                *(each.get() if type(each) is umat else each for each in arguments),
                **{
                    name: each.get() if type(each) is umat else each
                    for name, each in keywords.items()
                },
            )
            return cv2.copyTo(result, None, out) if type(out) is umat else umat(result)
        except FastpieError as error:
            theirs = getattr(cv2, "error", None)
            if isinstance(theirs, type) and not isinstance(error, theirs):
                kind: Any = type(error)
                both = _also(kind, theirs)(*error.args)
                both.msg = both.err = str(error)  # Or they would be those of OpenCV's last error.
                raise both from error.__cause__
            raise

    return cast(Function, call)
