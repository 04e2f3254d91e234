import dataclasses
import pickle

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from fastpie import (
    ConvergenceError,
    EmptySelectionWarning,
    InputError,
    InputTypeError,
    LinearSystem,
    assemble,
    seamless_clone,
)
from fastpie._solvers import columns
from fastpie._spans import sor

from . import reference
from .scenes import DTYPES, MASKS, MODES, SOLVERS, pair, picture, zoo


def check(source, target, mask, offset, **options):
    system = assemble(source, target, mask, offset, **options)
    A, b, selected, _ = reference.system(source, target, mask, offset, **options)
    assert abs(system.A - A).max() < 1e-14
    np.testing.assert_allclose(system.b, b, atol=1e-12 * reference.white(target.dtype))
    assert np.array_equal((system.rows, system.cols), selected.nonzero())


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("name", MASKS)
def test_every_mask(name, mode):
    check(*pair((31, 40, 3)), zoo((31, 40))[name], (0, 0), mode=mode)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("options", [{"falloff": 3}, {"monochrome": True, "mode": "mixed"}])
def test_options_and_overhang(options, dtype):
    source, target = picture((31, 40, 3), dtype, 1), picture((35, 30, 3), dtype, 2)
    check(source, target, zoo((31, 40))["four edges"], (9, -6), **options)


def test_many_channels_on_several_threads():
    check(*pair((400, 400, 5)), zoo((400, 400))["pinholes"], (0, 0), mode="mixed")


def test_its_solution_is_the_clone():
    arguments = (*pair((31, 40, 3), "float64"), zoo((31, 40))["ring"], (2, 3))
    system, result = assemble(*arguments), seamless_clone(*arguments)
    solution = spsolve(system.A, system.b)
    np.testing.assert_allclose(solution, result[system.rows, system.cols], atol=1e-8)


def test_nothing_selected():
    with pytest.warns(EmptySelectionWarning):
        system = assemble(*pair((4, 4, 3)), np.zeros((4, 4)))
    assert (system.A.shape, system.b.shape, system.rows.shape) == ((0, 0), (0, 3), (0,))
    solution = system.solve()
    assert (solution.x.shape, solution.iterations, solution.errors.shape) == ((0, 3), 0, (0,))


def system_on(name="blob", size=(31, 40), **options):
    return assemble(*pair((*size, 3)), zoo(size)[name], (0, 0), mode="mixed", **options)


def assert_solves(solution, A, b, tol=1e-8):
    exact = spsolve(A, b).reshape(b.shape)
    assert solution.x.shape == b.shape and solution.x.dtype == np.float64
    assert abs(solution.x - exact).max() <= tol * abs(exact).max()
    assert solution.errors.shape == (solution.iterations,)
    assert solution.errors[-1] <= tol * abs(exact).max()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("name", MASKS)
def test_solve_against_spsolve(name, solver):
    for falloff in (5, 1e-3) if name == "everything" else (None, 5, 1e-3):
        system = system_on(name, falloff=falloff)
        solution = system.solve(solver=solver)
        assert solution.solver == solver.replace("auto", "multigrid")
        assert_solves(solution, system.A, system.b)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("width", [(), (1,), (9,)])
def test_solve_for_a_given_b(width, scale, solver):
    flat = np.zeros((31, 40))
    system = assemble(flat, flat, zoo(flat.shape)["ring"])
    b = scale * np.random.default_rng(0).normal(size=(len(system.b), *width))
    if width == (9,):
        b[:, 4:8] = 0  # A group of lanes with nothing to do.
    b.flags.writeable = False
    for tol in (1e-2, 1e-8):
        assert_solves(system.solve(b, solver=solver, tol=tol), system.A, b, tol)


@pytest.mark.parametrize("solver", SOLVERS)
def test_solve_a_singular_system(solver):
    system = system_on("everything")
    exact = np.linalg.pinv(system.A.toarray(), 1e-10, hermitian=True) @ system.b
    assert abs(system.solve(solver=solver).x - exact).max() <= 1e-8 * abs(exact).max()
    with pytest.raises(InputError, match="sum to 0"):
        system.solve(system.b + 1, solver=solver)


def test_sor_runs_sor_and_counts_its_sweeps(monkeypatch):
    system, halves, relax = system_on(), [], sor._half_sweeps
    system.solve(solver="sor")  # Its set-up sweeps too.

    def spy(*given):
        halves.extend(range(*given[-1][:2]))
        relax(*given)

    monkeypatch.setattr(sor, "_half_sweeps", spy)
    cycles = system.solve(solver="multigrid").iterations
    assert not halves
    sweeps = system.solve(solver="sor", workers=1).iterations
    assert len(halves) == 2 * sweeps and sweeps > 5 * cycles > 0


@pytest.mark.parametrize("solver", ["multigrid", "sor"])
def test_errors_are_in_the_units_of_x(solver):
    system = system_on()
    solution = system.solve(solver=solver, tol=1e-3)
    error = abs(solution.x - spsolve(system.A, system.b)).max()
    assert error <= solution.errors[-1] <= 300 * error
    larger = system.solve(1024 * system.b, solver=solver, tol=1e-3)
    np.testing.assert_allclose(larger.errors, 1024 * solution.errors)


def test_each_solver_is_set_up_once(monkeypatch):
    system, made, set_up = system_on(), [], columns.set_up
    monkeypatch.setattr(columns, "set_up", lambda *given: made.append(given[1]) or set_up(*given))
    for b, tol, workers in ((None, None, 1), (system.b[:, 0], 1e-2, 2)):
        for solver in SOLVERS:
            system.solve(b, solver=solver, tol=tol, workers=workers)
    assert [plan.solver for plan in made] == ["multigrid", "direct", "sor"]


def test_solve_refuses_bad_arguments_before_any_set_up(monkeypatch):
    monkeypatch.setattr(columns, "set_up", None)
    system = system_on()
    b, holed = system.b, system.b.copy()
    holed[7, 2] = np.nan
    for bad, error, words in (
        (b[1:], InputError, "got shape"),
        (b.T, InputError, "got shape"),
        (b[..., None], InputError, "got shape"),
        (1.0, InputError, "got shape"),
        (holed, InputError, "NaN or infinity in row 7"),
        (np.full(len(b), np.inf), InputError, "NaN or infinity in row 0"),
        (np.ma.masked_invalid(holed), InputError, "masked"),
        (b * 1j, InputTypeError, "complex"),
        ([[1], [1, 2]], InputTypeError, "real numbers"),
    ):
        with pytest.raises(error, match=words):
            system.solve(bad)
    for name, value in (("solver", "jacobi"), ("tol", 0), ("workers", 0)):
        with pytest.raises(InputError, match=name):
            system.solve(**{name: value})


def test_tol_follows_an_x_far_larger_than_b():
    system = system_on("all but a corner", (150, 150))
    b = np.ones(len(system.b))
    solution, exact = system.solve(b, tol=1e-12), spsolve(system.A, b)
    assert 1e-12 < solution.errors[-1] <= 1e-12 * exact.max()
    np.testing.assert_allclose(solution.x, exact, rtol=1e-9)


def test_solve_at_the_limits():
    system = system_on()
    assert not system.solve(0 * system.b).x.any()
    with pytest.raises(InputError, match="overflows"):
        system.solve(np.full(len(system.b), 1e308))
    with pytest.raises(ConvergenceError):
        system.solve(tol=1e-30)


def test_a_system_is_still_its_four_fields():
    system = system_on("one edge", falloff=9)
    assert list(dataclasses.asdict(system)) == ["A", "b", "rows", "cols"]
    built = LinearSystem(A=system.A, b=system.b, rows=system.rows, cols=system.cols)
    assert built.A is system.A and repr(built) == repr(system)
    with pytest.raises(InputError, match="assemble"):
        built.solve()
    before, x = pickle.dumps(system), system.solve().x
    assert len(pickle.dumps(system)) == len(before)
    assert np.array_equal(pickle.loads(before).solve().x, x)
