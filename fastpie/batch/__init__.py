"""Many edits, from files to files, on this machine's cores or on a Dask cluster."""

from ._mistakes import ManifestError
from ._result import Result
from ._run import run

__all__ = ["ManifestError", "Result", "run"]
