"""Each SIMD operation against its Python twin, and the threads that meet inside a kernel."""

import inspect
import time

import numpy as np
import pytest

from fastpie._runtime import lanes, team
from fastpie._runtime.compile import kernel
from fastpie._runtime.lanes import load, load8, peek, poke, store, store8


def on_eight(x, out):
    a, b, c = load8(x, 1), load8(x, 9), load8(x, 17)
    store8(out, 0, (a + b) * c - abs(a) / (c * c + 1))
    store8(out, 8, lanes.maximum(a, b))
    store8(out, 16, lanes.minimum(a, b))
    store8(out, 24, lanes.where_greater(a, b, c))
    store8(out, 32, lanes.narrow(x, lanes.widen(a) / 3))
    store8(out, 40, lanes.splat8(x, 0.1))
    store8(out, 48, lanes.evens(a, b))
    store8(out, 56, lanes.odds(a, b))
    store8(out, 64, lanes.first_half(a, b))
    store8(out, 72, lanes.second_half(a, b))
    store8(out, 80, lanes.to_the_west(a, b))
    store8(out, 88, lanes.rgb_start(a, b))
    store8(out, 96, lanes.rgb_middle(a, b))
    store8(out, 104, lanes.rgb_end(a, b))
    poke(out, 112, lanes.greater_bits(a, b))
    poke(out, 113, lanes.largest(c))
    poke(out, 114, lanes.is_wide(x))
    lanes.prefetch(x, 1 << 40)


def on_four(x, out):
    a, b = load(x, 0), load(x, 2)
    store(out, 0, lanes.where_greater(a, b, a * 2, b - a) + lanes.blank(x))
    store(out, 1, lanes.narrow(x, lanes.pack(0.1, peek(x, 3), -2, lanes.lane(a, 2))))


def converting(image, x, out):
    store8(x, 32, lanes.narrow(x, load8(image, 3)))
    store8(x, 40, lanes.narrow(x, lanes.load8_of_rgb(image, 1)))
    store8(x, 48, lanes.narrow(x, lanes.load8_of_rgba(image, 2)))
    store(x, 14, lanes.narrow(x, lanes.read_pixel(image, 5, 3)))
    store8(out, 1, load8(x, 0))
    lanes.write_pixel(out, 10, 3, lanes.widen(load(x, 2)))


def assert_twins(function, *arrays):
    compiled, plain = [each.copy() for each in arrays], [each.copy() for each in arrays]
    kernel(function)(*compiled)
    function(*plain)
    for ours, theirs in zip(compiled, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=2e-6 * (ours.dtype.kind == "f"))
    assert not np.array_equal(compiled[-1], arrays[-1])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("function", [on_eight, on_four])
def test_arithmetic_and_shuffles(function, dtype):
    x = np.random.default_rng(0).normal(size=32).astype(dtype)
    x[9], x[3], x[12] = x[1], np.nan, np.nan  # A tie, and NaN on either side.
    assert_twins(function, x, np.zeros(120, dtype))


@pytest.mark.parametrize(
    ("dtype", "precision"), [("uint8", "f4"), ("uint16", "f4"), ("uint16", "f8"), ("f4", "f8")]
)
def test_reading_rounding_and_clipping(dtype, precision):
    image = (np.random.default_rng(0).random(40) * (255 if dtype == "uint8" else 65535)).round()
    x = np.resize([0.5, 1.5, 2.5, -3, 254.5, 255.6, 7e4, 3e9, 4.5, -0.6, 65535.5], 64)
    assert_twins(converting, image.astype(dtype), x.astype(precision), np.full(16, 9, dtype))


def test_no_operation_is_left_out():
    tested = "".join(map(inspect.getsource, (on_eight, on_four, converting)))
    ours = [k for k, v in vars(lanes).items() if getattr(v, "__module__", "") == lanes.__name__]
    assert [
        name for name in ours if name.islower() and name[0] != "_" and name + "(" not in tested
    ] == []


@kernel
def in_phases(crew, cells):
    """In each phase, each part adds the sum of the phase before."""
    for phase in range(1, len(cells)):
        part = team.claim(crew, cells.shape[1], team.FIRST)
        while part >= 0:
            for each in cells[phase - 1]:
                cells[phase, part] = (cells[phase, part] + each + part) % 1009
            team.report(crew, 1.0 * cells[phase, part])
            part = team.claim(crew, cells.shape[1], part)
        if team.largest_report(crew) != max(cells[phase, 0], cells[phase, 1], cells[phase, 2]):
            return False
    return True


@pytest.mark.parametrize("delay", [0, 0.05])
def test_a_team_does_each_part_once_and_in_order_also_with_a_latecomer(delay):
    cells, expected, verdicts = np.ones((2000, 3), np.int64), np.ones((2000, 3), np.int64), []
    for phase in range(1, len(cells)):
        expected[phase] = (1 + expected[phase - 1].sum() + 3 * np.arange(3)) % 1009

    def work(crew, cells):
        time.sleep(delay * (crew.member == 1))
        verdicts.append(in_phases(crew, cells))

    in_phases(team.Team(np.zeros(64, np.int64), 1, 0), cells[:1])
    team.run_as_team(work, 3, len(cells), cells)
    np.testing.assert_array_equal(cells, expected)
    assert verdicts == [True] * 3
