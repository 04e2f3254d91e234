"""Image files to arrays and back, as the command does it."""

from ._read import read_image
from ._write import write_image

__all__ = ["read_image", "write_image"]
