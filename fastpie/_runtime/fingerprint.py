"""Sums up what a kernel is made from, as this process has loaded it.

Files can be replaced at any time, and modules load late. So the sum is taken of the objects in
memory: the kernel's bytecode, and the helpers and constants that it names, wherever they live.
What cannot be followed so, like the code behind the lanes, is summed up by its files.
"""

import enum
import hashlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_RUNTIME = Path(__file__).parent
_PLAIN = (type(None), type(...), int, float, complex, str, bytes, range, slice, np.dtype)
_VERSIONED = {"numba", "numpy", *sys.stdlib_module_names}

# The decorators' options for each kernel and helper.
options: dict[Callable[..., Any], dict[str, Any]] = {}


class UncacheableError(Exception):
    """There is no telling what the kernel is made from."""


def _stamps(folder: Path) -> dict[Path, tuple[int, ...]]:
    try:
        found = {path: path.stat() for path in sorted(folder.rglob("*.py"))}
    except OSError:
        return {}
    return {path: (s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for path, s in found.items()}


_AT_IMPORT = _stamps(_RUNTIME.parent)


def _files(folder: Path) -> bytes:
    """The sum of a folder's source, if that is still what it was at import."""
    digest = hashlib.sha256()
    loaded = {path: stamp for path, stamp in _AT_IMPORT.items() if folder in path.parents}
    for path in loaded:
        digest.update(path.read_bytes())
    if _stamps(folder) != loaded:
        raise UncacheableError(f"{folder} has changed since it was imported")
    # A frozen application has no source, and only the version tells.
    return digest.digest() if loaded else sys.modules[__name__.split(".")[0]].__version__.encode()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Walk:
    def __init__(self) -> None:
        self.folder = _RUNTIME
        self._seen: dict[Any, int] = {}

    def describe(self, value: Any, names: tuple[str, ...] = ()) -> Any:
        """Nested plain data that is the same in every process. `names` may be its attributes."""
        value = getattr(value, "py_func", value) if callable(value) else value
        if isinstance(value, enum.Enum):
            return self.describe(type(value)), value.name
        if isinstance(value, np.ndarray | np.generic):
            return repr(value.dtype), value.shape, value.strides, value.tobytes()
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple):
            return self.describe(type(value)), [self.describe(each) for each in value]
        if isinstance(value, frozenset):
            return sorted(repr(self.describe(each)) for each in value)
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_flags, value.co_varnames
            body = value.co_code, value.co_exceptiontable, value.co_names, value.co_freevars
            return shape, body, self.describe(value.co_consts)
        if isinstance(value, ModuleType):
            return self._module(value, names)
        if isinstance(value, FunctionType) and value in options:
            return self._function(value)
        return self._named(value)

    def _globals(self, space: dict[str, Any], names: tuple[str, ...]) -> Any:
        return [(name, self.describe(space[name], names)) for name in names if name in space]

    def _is_new(self, key: Any) -> bool:
        count = len(self._seen)
        return self._seen.setdefault(key, count) == count

    def _module(self, module: ModuleType, names: tuple[str, ...]) -> Any:
        if module.__name__.split(".")[0] in _VERSIONED or not self._is_new((module, names)):
            return module.__name__
        return self._globals(vars(module), names)

    def _function(self, function: FunctionType) -> Any:
        if not self._is_new(function):
            return self._seen[function]
        names = tuple(_names(function.__code__))
        return (
            (function.__module__, function.__name__, options[function]),
            self.describe((function.__code__, function.__defaults__)),
            self.describe(tuple((function.__kwdefaults__ or {}).items())),
            [self.describe(cell.cell_contents, names) for cell in function.__closure__ or ()],
            self._globals(function.__globals__, names),
        )

    def _named(self, value: Any) -> Any:
        home = getattr(value, "__module__", None) or type(value).__module__
        name = home, getattr(value, "__qualname__", None) or getattr(value, "__name__", None)
        if isinstance(value, enum.EnumMeta):
            members: Any = value.__members__
            return name, [(key, self.describe(each.value)) for key, each in members.items()]
        if isinstance(value, type) and hasattr(value, "_fields"):
            defaults = tuple(getattr(value, "_field_defaults", {}).items())
            return name, value._fields, self.describe(defaults)
        if home.startswith("numba.core.types") and not isinstance(value, type):
            return str(value)
        if name[1] and (home.split(".")[0] in _VERSIONED or home.startswith(f"{__package__}.")):
            return name
        if name[1] and home.split(".")[0] == __name__.split(".")[0]:
            self.folder = _RUNTIME.parent  # Such as an intrinsic: its code may be in any file.
            return name
        raise UncacheableError(f"it uses {value!r}")

    def describe_type(self, numba_type: Any) -> Any:
        """Numba's name for a named tuple has neither its module nor its fields."""
        python_class = getattr(numba_type, "instance_class", None)
        parts = [self.describe_type(each) for each in getattr(numba_type, "types", ())]
        return str(numba_type), self.describe(python_class), parts


def fingerprint(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> str:
    walk = _Walk()
    made_from = walk.describe(function), [walk.describe_type(each) for each in argument_types]
    return hashlib.sha256(repr(made_from).encode() + _files(walk.folder)).hexdigest()
