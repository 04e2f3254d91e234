"""Image files to arrays and back, as the command does it."""

from ._picture import Picture
from ._read import read_image, read_picture
from ._write import write_image

__all__ = ["Picture", "read_image", "read_picture", "write_image"]
