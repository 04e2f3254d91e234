"""A clone or an edit from files to a file, as commands and batches run them.

Warnings go to a `Say`, as Python's own cannot be caught thread by thread.
"""

from .._inputs.doubts import Say
from .advice import in_terms_of_files
from .clone import Clone, PasteBack, apply_clone, clone_files, transform_limit
from .edit import apply_edit, edit_file
from .masks import Masks
from .pictures import open_target
from .unknown import tagged

__all__ = [
    "Clone",
    "Masks",
    "PasteBack",
    "Say",
    "apply_clone",
    "apply_edit",
    "clone_files",
    "edit_file",
    "in_terms_of_files",
    "open_target",
    "tagged",
    "transform_limit",
]
