"""Many clones, from files to files, on this machine's cores or on a Dask cluster."""

from ._jobs import ManifestError
from ._report import Result
from ._run import run

__all__ = ["ManifestError", "Result", "run"]
