"""The linear system of a clone, for those who solve it themselves."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ._equation.operands import read_operands
from ._equation.patch import channel_groups
from ._equation.prepare import prepare_mask
from ._equation.render import locate
from ._equation.right_side import right_side
from ._inputs.images import as_image
from ._inputs.options import check_workers
from ._inputs.placement import find_offset
from ._inputs.region import Region
from ._inputs.scene import clone_scene
from ._names import Mode
from ._runtime.lanes import LANES
from ._solvers.layout import make_grid
from ._solvers.matrix import number_unknowns, sparse_matrix


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearSystem:
    """The system ``A @ f = b``, whose solution belongs at ``target[rows, cols]``.

    Attributes
    ----------
    A : scipy.sparse.csr_array, shape (n, n)
        Symmetric, in float64, with the unknowns in row-major order. It is singular if the whole
        target is selected and there is no `falloff`.
    b : ndarray, shape (n, C)
        One column for each colour channel of the target, in float64 and in the target's units.
    rows, cols : ndarray, shape (n,)
        Where each unknown lies in the target.
    """

    __module__ = "fastpie"

    A: csr_array
    b: np.ndarray
    rows: np.ndarray
    cols: np.ndarray


def assemble(
    source: ArrayLike,
    target: ArrayLike,
    mask: ArrayLike | Region | None = None,
    offset: ArrayLike | None = None,
    *,
    center: ArrayLike | None = None,
    mode: Mode = "normal",
    monochrome: bool = False,
    falloff: float | None = None,
    alpha: bool | None = None,
    workers: int | None = None,
) -> LinearSystem:
    """Build the sparse system that `seamless_clone` solves.

    Parameters
    ----------
    source, target, mask, offset, center, mode, monochrome, falloff, alpha, workers
        As for `seamless_clone`.

    Returns
    -------
    LinearSystem
        With no unknowns, after an `EmptySelectionWarning`, if nothing is selected.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> system = fastpie.assemble(np.zeros((1, 2)), np.ones((3, 4)), offset=(1, 1))
    >>> system.A.toarray()
    array([[ 4., -1.],
           [-1.,  4.]])
    >>> system.b.ravel(), system.rows, system.cols
    (array([3., 3.]), array([1, 1]), array([1, 2]))
    """
    front, back = as_image("source", source, alpha), as_image("target", target, alpha)
    scene, workers = clone_scene(front, back, mode, monochrome, falloff), check_workers(workers)
    placement = locate(front, back, mask, find_offset(front, offset, center))
    if placement is None:
        rows, cols = np.zeros((2, 0), np.int64)
        b = np.zeros((0, scene.target.colours))
        return LinearSystem(A=csr_array((0, 0)), b=b, rows=rows, cols=cols)

    domain, box = prepare_mask(scene, placement).domain, placement.on_target
    operands = read_operands(scene, placement, domain.floating, workers)
    grid = make_grid(domain)
    unknowns = number_unknowns(domain, grid)
    columns = []
    for group in channel_groups(scene.target.colours):
        vector = np.zeros(grid.vector_size)
        right_side(operands, group, workers, correction=False)(grid, vector)
        columns.append(vector.reshape(-1, LANES)[unknowns.cells, : len(group)])
    return LinearSystem(
        A=sparse_matrix(domain, grid, unknowns, workers).tocsr(),
        b=np.hstack(columns),
        rows=unknowns.rows + box.top,
        cols=unknowns.cols + box.left,
    )
