"""The linear system of a clone, for those who solve it themselves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ._equation.operands import read_operands
from ._equation.patch import channel_groups
from ._equation.unknown import with_unknown_in_reach
from ._errors import InputError, InputTypeError
from ._inputs.clone import read_look, set_up_clone
from ._inputs.images import read_image
from ._inputs.options import check_choice, check_tol, check_workers
from ._inputs.region import Region
from ._names import SOLVERS, Mode, SolverName
from ._routes.holes import HoledEquation
from ._routes.render import needs_holes
from ._runtime.lanes import LANES
from ._solvers.columns import ColumnSolver
from ._solvers.free_rim import free_rim_matrix
from ._spans.clone import prepare_mask
from ._spans.layout import make_grid
from ._spans.matrix import number_unknowns, sparse_matrix
from ._spans.right_side import right_side


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearSolution:
    """What `LinearSystem.solve` found, and how.

    Attributes
    ----------
    x : ndarray
        The solution, in float64 and shaped like `b`.
    solver : {"multigrid", "direct", "sor"}
        The solver that ran.
    iterations : int
        Cycles of multigrid, sweeps of SOR, or substitutions of the direct solver.
    errors : ndarray, shape (iterations,)
        The solver's estimate of the largest error after each iteration, in the units of `x`.
    """

    __module__ = "fastpie"

    x: np.ndarray
    solver: str
    iterations: int
    errors: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearSystem:
    """The system ``A @ f = b``, whose solution belongs at ``target[rows, cols]``.

    Attributes
    ----------
    A : scipy.sparse.csr_array, shape (n, n)
        Symmetric, in float64, with the unknowns in row-major order. It is singular if the whole
        target is selected and there is no `falloff`; or likewise a connected part that has only
        unknown pixels around it.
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

    def solve(
        self,
        b: ArrayLike | None = None,
        *,
        solver: SolverName = "auto",
        tol: float | None = None,
        workers: int | None = None,
    ) -> LinearSolution:
        """Solve ``A @ x = b``. Each solver is set up at its first use, and kept.

        The solvers work from the mask that `assemble` was given, and do not see changes to `A`.
        Where `A` is singular, each column of `b` must sum to 0 over each such part, and so does
        that of `x`.

        Parameters
        ----------
        b : array_like, shape (n,) or (n, K), optional
            Finite, real numbers. By default, the system's own `b`.
        solver : {"auto", "multigrid", "direct", "sor"}
            "auto" is multigrid; so is "sor" where unknown pixels change `A`.
        tol : float, optional
            The largest error, as a share of the largest magnitude in `x`. By default 1e-8.
        workers : int, optional
            As for `seamless_clone`.

        Returns
        -------
        LinearSolution

        Raises
        ------
        InputError
            If `b` does not fit, or the system does not come from `assemble`.
        ConvergenceError
            If the solver cannot reach `tol`.

        Examples
        --------
        >>> import numpy as np, fastpie
        >>> system = fastpie.assemble(np.zeros((1, 2)), np.ones((3, 4)), offset=(1, 1))
        >>> solution = system.solve([2, 7])
        >>> solution.x.round(6), solution.solver
        (array([1., 2.]), 'multigrid')
        """
        name = check_choice("solver", solver, SOLVERS)
        name = "multigrid" if name == "auto" else name
        tol, workers = check_tol(tol, np.dtype(np.float64)), check_workers(workers)
        operator: ColumnSolver | None = vars(self).get("_operator")
        if operator is None and self.A.shape[0]:
            raise InputError(
                "solve needs a system that assemble returned, and this one was built from its "
                "fields; pass b to the original's solve, or use scipy.sparse.linalg.spsolve"
            )
        name = operator.solver_for(name) if operator else name
        b = _check_b(self.b if b is None else b, operator.size if operator else 0)
        if operator is None or not b.any():
            x, errors = np.zeros(b.shape), np.zeros(0)
        else:
            x, errors = operator.solve(b.reshape(len(b), -1), name, tol, workers)
        return LinearSolution(
            x=x.reshape(b.shape), solver=name, iterations=len(errors), errors=errors
        )


def _check_b(given: Any, size: int) -> np.ndarray:
    wanted = f"b must be an array of real numbers, of shape ({size},) or ({size}, K)"
    if np.ma.is_masked(given):
        raise InputError(f"{wanted}; got masked values")
    try:
        b = np.asarray(given)
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"{wanted}; got {type(given).__name__}: {error}") from error
    if b.dtype.kind not in "biuf":
        raise InputTypeError(f"{wanted}; got {type(given).__name__} of dtype {b.dtype}")
    if b.ndim not in (1, 2) or len(b) != size:
        raise InputError(f"{wanted}; got shape {b.shape}")
    b = b.astype(np.float64, copy=False)
    if not (finite := np.isfinite(b)).all():
        raise InputError(f"b has NaN or infinity in row {finite.argmin() // b[0].size}")
    return b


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
    soft: bool = False,
    robust: bool = False,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
    workers: int | None = None,
) -> LinearSystem:
    """Build the sparse system that `seamless_clone` solves.

    Parameters
    ----------
    source, target, mask, offset, center
        As for `seamless_clone`.
    mode, monochrome, falloff, soft, robust, nodata, alpha, channel_axis, workers
        As for `seamless_clone`.

    Returns
    -------
    LinearSystem
        With no unknowns, after an `EmptySelectionWarning`, if nothing is selected.

    See Also
    --------
    seamless_clone : Solve the system, and paint the result.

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
    front = read_image("source", source, alpha, None, channel_axis, nodata)
    back = read_image("target", target, alpha, None, channel_axis, nodata)
    look, workers = read_look(mode, monochrome, falloff, soft, robust), check_workers(workers)
    scene, placement = set_up_clone(front, back, mask, offset, center, look)
    if placement is not None:
        scene = with_unknown_in_reach(scene, placement)
        if needs_holes(scene, placement):
            equation = HoledEquation(scene, placement, workers)
            if (placement := equation.solved) is not None:
                (rows, cols), box = placement.selection.pixels.nonzero(), placement.on_target
                A, (b, _) = free_rim_matrix(*equation.operator), equation.right_side()
                system = LinearSystem(A=A, b=b, rows=rows + box.top, cols=cols + box.left)
                return _solvable(system, equation.solver())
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
    system = LinearSystem(
        A=sparse_matrix(domain, grid, unknowns, workers).tocsr(),
        b=np.hstack(columns),
        rows=unknowns.rows + box.top,
        cols=unknowns.cols + box.left,
    )
    return _solvable(system, ColumnSolver(domain))


def _solvable(system: LinearSystem, solver: ColumnSolver) -> LinearSystem:
    # Not a field, so that the constructor, `repr` and `asdict` show only the public four.
    vars(system)["_operator"] = solver
    return system
